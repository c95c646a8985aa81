// Prints the columns of the Arrow table at a URL, each value with its JavaScript type.

import { tableFromIPC } from "apache-arrow";

const table = await tableFromIPC(fetch(process.argv[2]));
const describe = (value) => (value === null ? null : `${typeof value} ${value}`);
const columns = table.schema.fields.map(({ name }) => [name, Array.from(table.getChild(name), describe)]);
console.log(JSON.stringify(Object.fromEntries(columns)));
