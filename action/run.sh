#!/bin/bash
# The steps of action.yml: `locate`, `install` and `run`. They need a Debian or Ubuntu runner with Rust.
set -euo pipefail
source=$(cd "$(dirname "$0")/.." && pwd)
root=$RUNNER_TEMP/keywire
keywire=$root/bin/keywire

# GitHub refuses a summary of over 1 MiB.
SUMMARY_LINES=500
SUMMARY_COLUMNS=1000

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

# Says where the binary goes, and names it after all that it is built from. An action's checkout has no git history.
locate() {
    local hash
    hash=$(
        cd "$source"
        uname -m
        cat /etc/os-release
        find Cargo.toml Cargo.lock askama.toml build.rs src decoders/Cargo.toml decoders/src -type f -print0 |
            LC_ALL=C sort -z | xargs -0 sha256sum
    )
    echo "key=keywire-$(sha256sum <<<"$hash" | cut -c 1-32)" >>"$GITHUB_OUTPUT"
    echo "binary=$keywire" >>"$GITHUB_OUTPUT"
}

# A binary from the cache needs simavr's library too.
install() {
    if ! pkg-config --exists simavr libelf 2>/dev/null; then
        as_root apt-get update -qq
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq libsimavr-dev libelf-dev pkg-config
    fi
    if [ ! -x "$keywire" ]; then
        # In the firmware's folder, Cargo would obey that project's toolchain and settings.
        (cd "$source" && cargo install --locked --path . --features simavr --root "$root" --force)
    fi
    echo "$root/bin" >>"$GITHUB_PATH"
}

# Indented lines are code in Markdown, so no text of a capture or a file can become markup.
as_code() {
    tr -d '\r' | cut -c "1-$SUMMARY_COLUMNS" |
        sed -n "1,${SUMMARY_LINES}s/^/    /p; $((SUMMARY_LINES + 1))s/.*/    The log has the rest./p"
}

summarise() {
    local status=$1 log=$2 verdicts=(passed failed "could not do its job")
    printf '### keywire %s\n\n' "${verdicts[status]:-was stopped}"
    if [ "$status" = 0 ]; then tail -n 1 "$log"; else sed '/^ok    [^ ]*$/d' "$log"; fi | as_code
    if [ "$status" = 1 ]; then printf "\nThis run's artifact has a page for each failure.\n"; fi
    printf '\n<details><summary>All results</summary>\n\n'
    as_code <"$log"
    printf '\n</details>\n'
}

run() {
    local results command flags status=0
    results=$(mktemp -d "$RUNNER_TEMP/keywire-results.XXXXXX")
    echo "results=$results" >>"$GITHUB_OUTPUT"
    read -r -d '' -a flags <<<"${KEYWIRE_FLAGS:-}" || true
    flags+=(--junit "$results/junit.xml" --report "$results/pages")
    if [ -n "${KEYWIRE_CAPTURES:-}" ]; then
        command=(check "${flags[@]}" -- "$KEYWIRE_CAPTURES")
    else
        command=(test "${flags[@]}" "--config=${KEYWIRE_CONFIG:-keywire.toml}")
    fi
    "$keywire" "${command[@]}" 2>&1 | tee "$results/log.txt" || status=$?
    summarise "$status" "$results/log.txt" >>"$GITHUB_STEP_SUMMARY"
    return "$status"
}

case ${1:-} in
locate) locate ;;
install) install ;;
run) run ;;
*)
    echo "usage: $0 locate|install|run" >&2
    exit 2
    ;;
esac
