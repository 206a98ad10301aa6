#!/bin/sh
# Builds target/packages/keywire_VERSION_ARCH.deb, with man pages and completions. It needs dpkg-dev.
# With the argument `simavr` it builds keywire-simavr, which has `test` and `simulate` too, and is GPL-3.
# Set DEBEMAIL to "Name <address>" to name a maintainer. Debian insists on an address, so the default
# has one in the domain that is reserved for addresses that lead nowhere.
set -eu
cd "$(dirname "$0")/.."
case ${1:-} in
'') package=keywire ;;
simavr) package=keywire-simavr ;;
*)
    echo "usage: $0 [simavr]" >&2
    exit 2
    ;;
esac
features=${1:-}
cargo build --locked --profile dist --target-dir target --features "$features"
keywire=target/dist/keywire
version=$($keywire --version | cut -d ' ' -f 2)
arch=$(dpkg --print-architecture)
maintainer=${DEBEMAIL:-The keywire project <no-reply@keywire.invalid>}
rm -rf target/debian
tree=target/debian/keywire
share=$tree/usr/share

umask 022
install -D -m 755 $keywire $tree/usr/bin/keywire
install -D -m 644 -t $share/man/man1 man/*.1
gzip -9n $share/man/man1/*.1
doc=$share/doc/$package
install -D -m 644 -t $doc README.md
cp -r docs samples $doc
packaging/notices.sh --features "$features" | gzip -9n >$doc/third-party-licences.txt.gz
{
    if [ -n "$features" ]; then
        echo 'This binary is linked with simavr, and so is under the GNU General Public'
        echo 'License, version 3 (GPL-3), which is in /usr/share/common-licenses/GPL-3.'
        echo "Its source is that of keywire $version, and is offered beside this package."
        echo
    fi
    echo 'The source of keywire is under the MIT licence below or, as you choose, the'
    echo 'Apache License 2.0, which is in /usr/share/common-licenses/Apache-2.0.'
    echo
    cat LICENSE-MIT
} >$doc/copyright
gzip -9n >$doc/changelog.gz <<CHANGELOG
$package ($version) unstable; urgency=medium

  * Built from the source of keywire $version.

 -- $maintainer  $(date -R -u -d "@${SOURCE_DATE_EPOCH:-$(date +%s)}")
CHANGELOG
mkdir -p $tree/DEBIAN $share/bash-completion/completions $share/zsh/vendor-completions $share/fish/vendor_completions.d
$keywire completions bash >$share/bash-completion/completions/keywire
$keywire completions zsh >$share/zsh/vendor-completions/_keywire
$keywire completions fish >$share/fish/vendor_completions.d/keywire.fish

# dpkg-shlibdeps insists on a debian/control, even an empty one.
touch target/debian/control
depends=$(cd target && dpkg-shlibdeps -O dist/keywire 2>/dev/null | sed 's/^shlibs:Depends=//')
cat >$tree/DEBIAN/control <<CONTROL
Package: $package
Version: $version
Architecture: $arch
Maintainer: $maintainer
Installed-Size: $(du -sk $tree/usr | cut -f 1)
Depends: $depends
Suggests: sigrok-cli
Section: electronics
Priority: optional
Description: decoder for logic-analyzer captures of vintage keyboards
 Turns captures of PS/2 and other vintage keyboards into key events and protocol
 errors, and checks keyboard adapters. "keywire protocols" lists what it knows.
CONTROL
if [ -n "$features" ]; then
    cat >>$tree/DEBIAN/control <<CONTROL
 .
 This build also tests AVR firmware on a simulated board. It is under the GPL-3.
Provides: keywire (= $version)
Conflicts: keywire
Replaces: keywire
CONTROL
fi
mkdir -p target/packages
(cd $tree && find usr -type f -print0 | sort -z | xargs -0 md5sum) >$tree/DEBIAN/md5sums
dpkg-deb --root-owner-group --build $tree "target/packages/${package}_${version}_$arch.deb"
