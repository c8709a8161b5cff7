// The entry point of each thread of a `WorkerPool`.
import { type MessagePort, parentPort } from "node:worker_threads";
import { serveRpc } from "../../util/rpc.js";
import { API_ERROR_CODEC } from "../errors.js";
import { createTasks } from "./tasks.js";

serveRpc(parentPort as MessagePort, createTasks(), API_ERROR_CODEC);
