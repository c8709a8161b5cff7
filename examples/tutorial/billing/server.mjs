import { createServer } from "node:http";

createServer(async (request, response) => {
  try {
    const id = Number(request.url.split("/").at(-1));
    const order = await (await fetch(`${process.env.ORDERS_URL}/orders/${id}`)).json();
    response.end(`${order.customer} owes ${order.amount} cents.\n`);
  } catch (error) {
    response.writeHead(502).end(`${error.message}\n`);
  }
}).listen(8082, "127.0.0.1");
