const [url, fit, table, job] = process.argv.slice(2);

async function post(path, type, body) {
  const response = await fetch(url + path, { method: "POST", headers: { "Content-Type": type }, body, duplex: "half" });
  console.log(await response.text());
  return response;
}

await post("/v1/fit", "application/json", fit);
await post("/v1/import", "text/csv", new Blob([table]).stream());
const submitted = await post("/v1/jobs", "application/json", job);
const events = await fetch(`${url}${submitted.headers.get("Location")}/events`);
for await (const block of events.body) process.stdout.write(block);
