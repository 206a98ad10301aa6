# Builds the downloads for a tag such as v0.1.1, and attaches them to a draft release.
# This workflow has not run on GitHub. keywire's own CI runs its scripts, but only on Linux.
name: release
on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    # A binary needs a C library at least as new as the one that it was built with.
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v6
      - run: apt-get update && apt-get install -y dpkg-dev libelf-dev libsimavr-dev pkg-config
      - run: packaging/build-archive.sh && packaging/build-deb.sh && packaging/build-deb.sh simavr
      - run: test "v$(target/dist/keywire --version | cut -d ' ' -f 2)" = "$GITHUB_REF_NAME"
      - uses: actions/upload-artifact@v7
        with:
          name: linux
          path: target/packages/*
          if-no-files-found: error

  others:
    strategy:
      matrix:
        include:
          - { runner: macos-latest, target: aarch64-apple-darwin }
          - { runner: macos-latest, target: x86_64-apple-darwin }
          - { runner: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    env:
      TARGET: ${{ matrix.target }}
    steps:
      # Git on Windows would otherwise give the script line ends that bash cannot read.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v6
      - run: rustup update --no-self-update stable && rustup target add "$TARGET"
      - run: packaging/build-archive.sh "$TARGET"
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.target }}
          path: target/packages/*
          if-no-files-found: error

  publish:
    needs: [linux, others]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - run: |
          sha256sum keywire* >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --verify-tag --draft --generate-notes keywire* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
