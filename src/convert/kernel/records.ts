export function word(record: usize, offset: i32): usize {
  return <usize>load<u32>(record + offset);
}

export function byteAt(at: usize): u32 {
  return <u32>load<u8>(at);
}

/** The length of a text or the count of a list. */
export function sizeOf(record: usize): usize {
  return <usize>load<u32>(record);
}

export function itemOf(list: usize, index: usize): usize {
  return <usize>load<u32>(list + (index << 2), 4);
}

/** Whether a text of the program has these bytes. */
export function textEquals(text: usize, start: usize, length: usize): bool {
  if (sizeOf(text) !== length) return false;
  let index: usize = 0;
  for (; index + 8 <= length; index += 8) {
    if (load<u64>(text + index, 4) !== load<u64>(start + index)) return false;
  }
  const bits = u64((length - index) << 3);
  const rest = (u64(1) << bits) - 1;
  return ((load<u64>(text + index, 4) ^ load<u64>(start + index)) & rest) === 0;
}
