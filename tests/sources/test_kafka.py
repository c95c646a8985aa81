"""`push kafka://` against librdkafka's test cluster."""

import ctypes
import json
import ssl
import subprocess

import pytest
from kafka_front import Front
from numbered import record
from source_servers import free_port


def spread(numbers, partitions=1):
    return [(number % partitions, record(number)) for number in numbers]


def test_all_partitions_are_read_once_under_every_compression(target, cluster):
    topic = cluster.new_topic(3)
    for at, codec in enumerate(["none", "gzip", "snappy", "lz4", "zstd"]):
        cluster.produce(topic, spread(range(300 * at, 300 * (at + 1)), 3), compression_type=codec)
    assert target.push(cluster.url(topic)).finish().startswith("Pushed 1500 rows")
    cluster.produce(topic, spread([1500], 3))
    under_another_name = cluster.url(topic).replace("127.0.0.1", "localhost")
    assert target.push(under_another_name).finish().startswith("Pushed 1 row ")
    ids = target.ids()
    assert sorted(ids) == list(range(1501))
    assert [number for number in ids if number % 3 == 1] == list(range(1, 1501, 3))


def test_a_follower_outlasts_a_brokers_restart(target, cluster):
    topic = cluster.new_topic(2)
    follower = target.follow(cluster.url(topic))
    cluster.produce(topic, spread(range(10), 2))
    target.await_rows(10)
    cluster.mock("broker_set_down", 1)
    follower.await_saying("Trying again")
    cluster.mock("broker_set_up", 1)
    cluster.produce(topic, spread(range(10, 20), 2))
    target.expect_ids(range(20), is_ordered=False)
    cluster.mock("broker_set_down", 1)
    assert follower.stop().startswith("Pushed 20 rows")


def test_a_new_partition_is_read_from_its_start(target, cluster):
    topic = cluster.new_topic(3)
    cluster.produce(topic, spread(range(9), 3))
    front = Front(cluster)
    front.partitions = 1
    target.follow(front.url(topic), "--poll-every", "200ms")
    target.expect_ids([0, 3, 6])
    front.partitions = 3
    target.expect_ids(range(9), is_ordered=False)


def test_expired_records_are_counted_once(target, cluster):
    topic = cluster.new_topic(1)
    cluster.produce(topic, spread(range(5)))
    target.push(cluster.url(topic)).finish()
    for start in [5, 12]:
        cluster.produce(topic, spread(range(start, start + 7)), linger_ms="1000")
    cluster.mock("partition_delete_records", topic.encode(), 0, ctypes.c_int64(12), ctypes.byref(ctypes.c_int64()))
    pushes = [target.push(cluster.url(topic))]
    pushes[0].finish()
    pushes.append(target.push(cluster.url(topic)))
    pushes[1].finish()
    assert "partition 0: 7 records expired unread, at offsets 5 to 11" in pushes[0].errors
    assert pushes[1].errors == ""
    assert target.ids() == [*range(5), *range(12, 19)]


@pytest.mark.parametrize("records", [2, 9])
def test_a_topic_that_was_made_anew_is_not_taken_for_the_old(target, cluster, records):
    topic = cluster.new_topic(1)
    cluster.produce(topic, spread(range(5)))
    target.push(cluster.url(topic)).finish()
    cluster.mock("topic_delete", topic.encode())
    cluster.mock("topic_create", topic.encode(), 1, 1)
    cluster.produce(topic, spread(range(5, 5 + records)))
    push = target.push(cluster.url(topic))
    push.finish(3)
    assert "--again=LABEL" in push.errors
    target.push(cluster.url(topic), "--again=second").finish()
    assert target.ids() == list(range(5 + records))


def test_aborted_transactions_are_left_out(target, cluster):
    topic = cluster.new_topic(1)
    producer = cluster.producer(transactional_id="orders", linger_ms="1000")
    producer.init_transactions()
    for start, end in [
        (0, producer.commit_transaction),
        (3, producer.abort_transaction),
        (6, producer.commit_transaction),
    ]:
        producer.begin_transaction()
        for number in range(start, start + 3):
            producer.produce(topic, record(number), partition=0)
        producer.flush()
        end()
    front = Front(cluster)
    # A marker follows each transaction.
    front.aborted = [4]
    target.push(front.url(topic)).finish()
    assert target.ids() == [0, 1, 2, 6, 7, 8]
    assert target.push(front.url(topic)).finish().startswith("Pushed 0 rows")


def test_odd_values_are_read_and_bad_ones_stop_the_push_or_are_set_aside(target, cluster):
    topic = cluster.new_topic(1)
    pretty = json.dumps(json.loads(record(1)), indent=2)
    framed = b"\0\0\0\0\x07" + record(2).encode()
    values = [record(0), pretty, None, framed, '{"id": "x"}', b"\0\0\0\0\1\xfeavro\n", record(3), "[1]"]
    cluster.produce(topic, [(0, value) for value in values])
    push = target.push(cluster.url(topic), "--type", "id=integer")
    push.finish(3)
    assert all(words in push.errors for words in ["partition 0", "offset 4", '"x"', "--rejects"])
    assert "line" not in push.errors
    assert target.ids() == [0, 1, 2]
    target.push(cluster.url(topic), "--rejects", "rejects").finish()
    assert target.ids() == [0, 1, 2, 3]
    kept = [(reject["offset"], reject.get("record") or reject["record_base64"]) for reject in target.rejects()]
    assert kept == [(4, '{"id": "x"}'), (5, "AAAAAAH+YXZybwo="), (7, "[1]")]


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256"])
def test_tls_and_sasl_admit_only_the_right_password_and_never_show_it(target, cluster, work, mechanism):
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=broker"
    request += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *request.split()], cwd=work, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(work / "ca.pem", work / "key.pem")
    topic = cluster.new_topic(1)
    cluster.produce(topic, spread(range(5)))
    front = Front(cluster, tls, password="right-horse")

    def push(password, code, authority="ssl.ca.location = ca.pem"):
        lines = ["# Ours", "security.protocol=sasl_ssl", f"sasl.mechanism={mechanism}", "sasl.username=reader"]
        (work / "kafka.conf").write_text("\n".join([*lines, f"sasl.password={password}", authority]))
        flags = ["--kafka-config", "kafka.conf", "--kafka-option", "debug=all"]
        done = target.push(front.url(topic), *flags, RUST_LOG="trace")
        assert "horse" not in done.finish(code) + done.errors
        return done.errors

    assert "Wrong password" in push("wrong-horse", 5).splitlines()[-1]
    assert "certificate" in push("right-horse", 2, authority="").splitlines()[-1]
    push("right-horse", 0)
    assert target.ids() == list(range(5))
    assert "horse" not in json.dumps(target.describe())


def test_mistakes_are_named_without_their_secrets(target, work):
    away = f"127.0.0.1:{free_port()}"
    (work / "typo.conf").write_text("sasl.pasword=right-horse")
    (work / "bare.conf").write_text("\nright-horse")
    for arguments, code, words in [
        ([f"kafka://reader:right-horse@{away}/t"], 2, "--kafka-config"),
        ([f"kafka://{away}/t", "--kafka-config", "typo.conf"], 2, "sasl.pasword"),
        ([f"kafka://{away}/t", "--kafka-config", "bare.conf"], 2, "line 2"),
        ([f"kafka://{away}/t", "--retry-for", "0"], 4, "Connection refused"),
    ]:
        push = target.push(*arguments)
        push.finish(code)
        assert words in push.errors and "horse" not in push.errors
