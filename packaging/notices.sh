#!/bin/sh
# Prints the licences of the crates in a binary, which those ask to be passed on with it.
# Its arguments are the flags of that build, such as --target and --features.
set -eu
cd "$(dirname "$0")/.."
crates=$(cargo tree --locked --edges normal,no-proc-macro --prefix none --no-dedupe --format '{p} {l}' "$@")
echo "$crates" | grep -v '^keywire' | sort -u | while read -r name version licence; do
    printf '\n== %s %s: %s\n\n' "$name" "$version" "$licence"
    for file in "${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"$name-${version#v}"/[Ll][Ii][Cc][Ee][Nn]*; do
        if [ -f "$file" ]; then cat "$file"; fi
    done
done
