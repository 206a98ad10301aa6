name: keywire
on: [push, pull_request]

jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: cargo install --locked --git "${{ vars.KEYWIRE_GIT_URL }}" keywire
      # Build the firmware here, and let your simulator or test rig write into captures/.
      - run: keywire check captures/ --timing --junit junit.xml
      - if: failure()
        run: find captures \( -name '*.sr' -o -name '*.vcd' \) -exec keywire report {} -o {}.html \;
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: keywire
          path: |
            junit.xml
            captures/**/*.html
