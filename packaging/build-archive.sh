#!/bin/sh
# Builds target/packages/keywire-VERSION-TARGET.tar.gz, or for Windows a .zip, which needs 7z.
# Its argument is a Rust target; the default is this machine's.
set -eu
cd "$(dirname "$0")/.."
target=${1:-$(rustc --print host-tuple)}
cargo build --locked --profile dist --target-dir target ${1:+--target "$1"}
version=$(cargo pkgid | sed 's/.*[#@]//')
name=keywire-$version-$target
tree=target/archive/$name
rm -rf "$tree"
mkdir -p "$tree" target/packages

cp -R README.md CONTRIBUTING.md LICENSE-APACHE LICENSE-MIT docs man samples "$tree"
packaging/notices.sh --target "$target" >"$tree/third-party-licences.txt"
case $target in
*windows*)
    cp "target/${1:+$1/}dist/keywire.exe" "$tree"
    rm -f "target/packages/$name.zip"
    (cd target/archive && 7z a "../packages/$name.zip" "$name")
    ;;
*)
    cp "target/${1:+$1/}dist/keywire" "$tree"
    tar -C target/archive -czf "target/packages/$name.tar.gz" "$name"
    ;;
esac
