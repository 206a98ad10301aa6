// What the words of a search mean.

const KEY_PREFIX = "key:";

/**
 * A test for the events that `word`, in lower case, finds. Any row has a short word somewhere in it,
 * so one character means a key, and two mean a whole word such as a byte.
 */
function matcher(word) {
  const isKey = (event, names) => event.kind === "key" && names.some((name) => name.toLowerCase() === word);
  if (word.startsWith(KEY_PREFIX)) return (event) => isKey(event, [KEY_PREFIX + event.subject]);
  if ([...word].length === 1) return (event) => isKey(event, [event.text, shortKeyName(event.subject)]);
  return (event) => {
    if (buses[event.bus].name.toLowerCase().split(" ").includes(word)) return true;
    const { start, verb, subject, detail, bytes } = event;
    event.words ??= [seconds(start), verb, subject, detail, bytes].join(" ").toLowerCase();
    return word.length > 2 ? event.words.includes(word) : event.words.split(/[ =[\],:]/).includes(word);
  };
}

/** Those of `candidates` that have all of the words in `text`. */
function found(text, candidates) {
  const matchers = text.toLowerCase().split(/\s+/).filter(Boolean).map(matcher);
  return candidates.filter((event) => matchers.every((matches) => matches(event)));
}
