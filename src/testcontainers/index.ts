export { KeyshiftRegistryContainer, StartedKeyshiftRegistryContainer } from "./registry.js";
export { KeyshiftSidecarContainer, StartedKeyshiftSidecarContainer } from "./sidecar.js";
