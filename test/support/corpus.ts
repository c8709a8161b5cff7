export { corpusPath } from "../../bench/corpus.js";
