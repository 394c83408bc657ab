// An edge node with one device. It prints each command it gets, and reports each line of its input.
const readline = require("readline");
const sparkplug = require("sparkplug-client");

const [serverUrl, births] = process.argv.slice(2);
const metrics = JSON.parse(births).map((metric, index) => ({ ...metric, alias: index + 1 }));
const client = sparkplug.newClient({
  serverUrl, username: "", password: "", groupId: "Water", edgeNode: "Hut", clientId: "hut",
});
const say = (message) => console.log(JSON.stringify(message));

function beBorn() {
  const rebirth = { name: "Node Control/Rebirth", type: "Boolean", value: false };
  client.publishNodeBirth({ timestamp: Date.now(), metrics: [rebirth] });
  client.publishDeviceBirth("PLC", { timestamp: Date.now(), metrics });
  say({ born: true });
}

function report(name, value) {
  const metric = Object.assign(metrics.find((each) => each.name === name), { value });
  const byAlias = { alias: metric.alias, type: metric.type, value };
  client.publishDeviceData("PLC", { timestamp: Date.now(), metrics: [byAlias] });
}

let isDeaf = false;
client.on("birth", beBorn);
client.on("ncmd", (payload) => {
  if (payload.metrics.some((each) => each.name === "Node Control/Rebirth" && each.value)) beBorn();
});
client.on("dcmd", (device, payload) => {
  for (const { name, value, type } of payload.metrics) {
    say({ device, name, value: Number(value), type });
    if (!isDeaf) report(name, value);
  }
});
readline.createInterface({ input: process.stdin }).on("line", (line) => {
  const order = JSON.parse(line);
  if (order.skip) client.incrementSeqNum();
  if (order.deaf) isDeaf = true;
  if (order.name) report(order.name, order.value);
});
