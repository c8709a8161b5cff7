import { folder, freePort, LOAD_CORE, PROXY_CORE, Server, writeFile } from "./processes.js";
import { producerBody, SIZES, TO_CONSUMER, TO_PRODUCER } from "./workload.js";

const SCRIPT = `
function rewrite(body, names) {
  return JSON.stringify(JSON.parse(body).map(function (old) {
    var next = {};
    for (var name in old) next[names[name] || name] = old[name];
    return next;
  }));
}
var parts = [];
function response(r, data, flags) {
  parts.push(data);
  if (flags.last) r.sendBuffer(rewrite(parts.join(""), ${JSON.stringify(TO_CONSUMER)}), flags);
}
function headers(r) { delete r.headersOut["Content-Length"]; }
function request(r) {
  var options = { method: "POST", body: rewrite(r.requestText, ${JSON.stringify(TO_PRODUCER)}) };
  r.subrequest("/origin" + r.uri, options, function (reply) { r.return(reply.status, reply.responseText); });
}
function store(r) { r.return(200, r.headersIn["X-Echo"] ? r.requestText : "stored"); }
export default { response, headers, request, store };
`;

async function startNginx(
  core: number,
  locations: string,
  upstream = "",
): Promise<{ server: Server; url: string }> {
  const port = await freePort();
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${folder};`,
  );
  const config = `
    load_module /usr/lib/nginx/modules/ngx_http_js_module.so;
    daemon off; master_process off; pid ${folder}/${port}.pid; error_log stderr;
    events {}
    http {
      access_log off; keepalive_requests 100000000; ${temporary.join(" ")}
      default_type application/json; sendfile on; open_file_cache max=16;
      client_max_body_size 4m; client_body_buffer_size 2m; subrequest_output_buffer_size 2m;
      proxy_http_version 1.1; proxy_set_header Connection ""; proxy_buffers 32 64k; proxy_buffer_size 64k;
      js_import script from ${writeFile("script.js", SCRIPT)};
      ${upstream}
      server { listen 127.0.0.1:${port}; location = /up { return 200; } ${locations} }
    }`;
  const url = `http://127.0.0.1:${port}`;
  return {
    server: await new Server(core, "nginx", "-c", writeFile(`${port}.conf`, config)).answering(`${url}/up`),
    url,
  };
}

/** Serves static files, and reads a POST to its end. With `X-Echo`, it sends the POST's body back. */
export function startOrigin(): Promise<{ server: Server; url: string }> {
  for (const bytes of Object.values(SIZES)) writeFile(String(bytes), producerBody(bytes));
  return startNginx(
    LOAD_CORE,
    `location /products/ { if ($request_method = POST) { rewrite ^ /store last; } alias ${folder}/; }
     location /store { default_type text/plain; js_content script.store; }`,
  );
}

export function startNginxProxy(origin: string, rewrites: boolean): Promise<{ server: Server; url: string }> {
  const rewriting = `
    location /products/ {
      if ($request_method = POST) { rewrite ^(.*)$ /post$1 last; }
      js_header_filter script.headers; js_body_filter script.response; proxy_pass http://origin;
    }
    location /post/ { js_content script.request; }
    location /origin/post/ { proxy_pass http://origin/; }`;
  const upstream = `upstream origin { server ${new URL(origin).host}; keepalive 64; keepalive_requests 100000000; }`;
  return startNginx(PROXY_CORE, rewrites ? rewriting : "location / { proxy_pass http://origin; }", upstream);
}
