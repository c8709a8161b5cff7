import { createServer } from "node:http";

createServer((request, response) => {
  const id = Number(request.url.split("/").at(-1));
  response.setHeader("Content-Type", "application/json");
  response.end(JSON.stringify({ id, customer: "Acme", amount: 1250 }));
}).listen(8081, "127.0.0.1");
