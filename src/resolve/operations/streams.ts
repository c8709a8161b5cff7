import { eventItemOf, looksLikeEvent } from "../../contract/events.js";
import type { ExpandedMedia } from "../../contract/expand.js";
import type { SchemaId } from "../../contract/model.js";
import type { ContractSide } from "../side.js";
import type { MediaPair } from "./media-types.js";

/** The schema of a whole event. One that only looks like it counts if the other side declares events. */
function eventOf({ decoded }: ExpandedMedia, other: ExpandedMedia, side: ContractSide): SchemaId | undefined {
  const mirrors = other.decoded?.declared === true && !looksLikeEvent(side, other.decoded.data);
  return decoded?.declared || mirrors ? decoded?.event : undefined;
}

/** A stream is described by its list of items, by one item or by an event around it. This makes both sides agree. */
export function alignStream(writer: ContractSide, reader: ContractSide, pair: MediaPair): MediaPair {
  const { written, read, format } = pair;
  if (read === undefined || (format !== "events" && format !== "ndjson")) return pair;
  const withSchemas = (from: SchemaId, to: SchemaId): MediaPair => ({
    ...pair,
    written: { ...written, schema: from },
    read: { ...read, schema: to },
  });
  const [sent, taken] = [eventOf(written, read, reader), eventOf(read, written, writer)];
  if (sent !== undefined && taken !== undefined)
    return { ...withSchemas(sent, taken), format: "whole-events" };
  const payloadOf = ({ decoded, schema }: ExpandedMedia): SchemaId =>
    decoded?.declared ? decoded.data : schema;
  const [from, to] = [payloadOf(written), payloadOf(read)];
  const oneIsList = writer.kinds(from).includes("array") !== reader.kinds(to).includes("array");
  return oneIsList ? withSchemas(eventItemOf(writer, from), eventItemOf(reader, to)) : withSchemas(from, to);
}
