#!/bin/sh
# Makes every sample anew, in the current folder. All of them are synthetic.
set -e
keywire synth -P at --text Hello -o at.sr
keywire synth -P at --text Hello --fault flip --seed 2 -o at_fault.sr
keywire synth -P xt --text Hello -o xt.sr
keywire synth -P xt --text Hello --fault cut -o xt_fault.sr
keywire synth -P x1 --text Hello -o x1.sr
keywire synth -P x1 --text Hello --fault drop -o x1_fault.sr
keywire synth -P xband --text Hello -o xband.sr
keywire synth -P xband --text Hello --fault cut -o xband_fault.sr
keywire synth -P tsuushin --text Hello -o tsuushin.sr
keywire synth -P tsuushin --text Hello --fault drop -o tsuushin_fault.sr
keywire synth -P quique --text Hola -o quique.sr
keywire synth -P quique --text Hola --fault flip -o quique_fault.sr
keywire synth -P usb:speed=low --text Hello -o usb.sr
keywire synth -P usb:speed=low --text Hello --fault flip --seed 2 -o usb_fault.sr
keywire synth -P adb --text Hello -o adb.sr
keywire synth -P adb --text Hello --fault drop -o adb_fault.sr
keywire synth -P m0110 --text Hello -o m0110.sr
keywire synth -P m0110 --text Hello --fault cut -o m0110_fault.sr
keywire synth -P lisa --text Hello -o lisa.sr
keywire synth -P lisa --text Hello --fault skew=3 -o lisa_fault.sr
keywire synth -P amiga --text Hello -o amiga.sr
keywire synth -P amiga --text Hello --fault drop -o amiga_fault.sr
keywire synth -P sun --text Hello -o sun.sr
keywire synth -P sun --text Hello --fault cut -o sun_fault.sr
keywire synth -P pc98 --text Hello -o pc98.sr
keywire synth -P pc98 --text Hello --fault flip -o pc98_fault.sr
keywire synth -P x68000 --text Hello -o x68000.sr
keywire synth -P x68000 --text Hello --fault cut -o x68000_fault.sr
keywire synth -P atarist --text Hello -o atarist.sr
keywire synth -P atarist --text Hello --fault cut -o atarist_fault.sr
keywire synth -P at -P x1 --events adapter.events.jsonl -o adapter.sr
keywire synth -P at -P x1 --events adapter_fault.events.jsonl -o adapter_fault.sr
keywire check --bless .
