name: firmware
on: [push, pull_request]

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      # Put your own build commands here.
      - run: sudo apt-get update && sudo apt-get install -y gcc-avr avr-libc
      - run: avr-gcc -mmcu=atmega328p -DF_CPU=16000000 -Os -o adapter.elf at_to_xt.c
      # OWNER is the account that you cloned keywire from.
      - uses: OWNER/keywire@v0.1.1
        with:
          config: keywire.toml
