#!/bin/bash
# Lints the workflows, and runs the steps of action.yml as a runner would, in the folder that is its argument.
# It leaves the binary in keywire/bin there. It needs actionlint and shellcheck.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export RUNNER_TEMP=$1 GITHUB_OUTPUT=$1/output GITHUB_PATH=$1/path GITHUB_STEP_SUMMARY=$1/summary
mkdir -p "$RUNNER_TEMP/lint/.github/workflows" "$RUNNER_TEMP/my firmware"

cd "$RUNNER_TEMP/lint"
git init -q
cp "$root/action.yml" .
cp "$root"/.github/workflows/*.yml .github/workflows
sed 's#OWNER/keywire@.*#./#' "$root/docs/keywire.yml" >.github/workflows/example.yml
# actionlint reads the steps of workflows only, so the action's are made into one.
{
    printf 'on:\n  workflow_call:\n'
    sed -n '/^inputs:/,/^runs:/{ /^runs:/d; s/^    default:.*/    type: string/; s/^/    /p; }' action.yml
    printf 'jobs:\n  action:\n    runs-on: ubuntu-latest\n'
    sed -n '/^  steps:/,$s/^/  /p' action.yml
} >.github/workflows/steps.yml
actionlint

cd "$RUNNER_TEMP/my firmware"
cp "$root"/samples/{at_to_xt.c,ps2_host.h,keywire.toml} .
# The example workflow's own build command.
build() { eval "$(sed -n 's/^ *- run: \(avr-gcc .*\)/\1/p' "$root/docs/keywire.yml")"; }
step() { bash "$root/action/run.sh" "$@"; }
output() { sed -n "s/^$1=//p" "$GITHUB_OUTPUT" | tail -n 1; }
# Runs the last step, which must end with this status and have these words in its summary.
expect() {
    local status=0
    : >"$GITHUB_STEP_SUMMARY"
    step run >/dev/null || status=$?
    if [ "$status" != "$1" ] || ! grep -qF -- "$2" "$GITHUB_STEP_SUMMARY"; then
        echo "expected status $1 and \"$2\", saw status $status and:"
        cat "$GITHUB_STEP_SUMMARY"
        exit 1
    fi
}

step locate
[[ $(output key) =~ ^keywire-[0-9a-f]{32}$ ]]
step install
grep -qF "OWNER/keywire@v$("$(output binary)" --version | cut -d ' ' -f 2)" "$root/docs/keywire.yml"
# With the binary in place, as from the cache, nothing is built: this compiler would fail.
RUSTC=false step install

build
expect 0 "    21 passed, 0 failed"
sed -i 's/0x45, 0x57/0x45, 0x58/' at_to_xt.c
build
KEYWIRE_FLAGS="--only every-key" expect 1 "wrong  F11 came out as F12"
test -s "$(output results)/pages/typing.every-key.html"
test -s "$(output results)/junit.xml"
KEYWIRE_CONFIG=missing.toml expect 2 "    error: missing.toml"
KEYWIRE_CAPTURES=$root/samples KEYWIRE_FLAGS=--timing expect 0 " passed, 0 failed"
