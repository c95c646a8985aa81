"""Rows that carry their own numbers, so that a test can tell which were lost or doubled."""

import json


def record(number):
    return json.dumps({"id": number, "ms": number * 37 % 1000 / 8, "path": f"/p{number % 7}"})


def ndjson(numbers):
    return "".join(f"{record(number)}\n" for number in numbers)


def csv(numbers, header="id,ms,path\n"):
    return header + "".join(f"{number},{number * 37 % 1000 / 8},/p{number % 7}\n" for number in numbers)


def append(path, content):
    with path.open("ab") as file:
        file.write(content.encode() if isinstance(content, str) else content)
