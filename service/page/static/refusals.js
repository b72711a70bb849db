// The service's refusals speak of keys and inputs. The page says them in the words of its own controls.

const WORDS = [
  [/\bmin_range_m\b/g, "the near end"],
  [/\bmax_range_m\b/g, "the far end"],
  [/\bfloor_m\b/g, "the floor"],
  [/\bceiling_m\b/g, "the ceiling"],
  [/Input should be a (valid|finite) number/g, "It must be a number"],
  [/Input should be greater than or equal to/g, "It must be at least"],
  [/Input should be less than or equal to/g, "It must be at most"],
  [/Input should be/g, "It must be"],
  [/String should have at least 1 character/g, "It needs a name"],
  [/Dictionary should have at most (\d+) items[^.]*/g, "There can be at most $1"],
  [/List should have at most (\d+) items[^.]*/g, "It can have at most $1 corners"],
];

export function notApplied({ message }) {
  const text = WORDS.reduce((text, [key, words]) => text.replace(key, words), message);
  return `Not applied. ${text[0].toUpperCase()}${text.slice(1).replace(/\.?$/, ".")}`;
}
