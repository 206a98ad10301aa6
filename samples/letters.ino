// A first AT-to-XT adapter for an Arduino Uno. It knows only the letters and Shift, and has only been simulated.

const uint8_t AT_CLOCK = 3, AT_DATA = 2, XT_CLOCK = 8, XT_DATA = 9;
const uint8_t AT_BREAK = 0xF0, AT_EXTENDED = 0xE0, XT_BREAK = 0x80;

// Each key's AT code and its XT code, row by row.
const uint8_t CODES[][2] = {
    {0x15, 0x10}, {0x1D, 0x11}, {0x24, 0x12}, {0x2D, 0x13}, {0x2C, 0x14}, {0x35, 0x15}, {0x3C, 0x16},
    {0x43, 0x17}, {0x44, 0x18}, {0x4D, 0x19}, {0x1C, 0x1E}, {0x1B, 0x1F}, {0x23, 0x20}, {0x2B, 0x21},
    {0x34, 0x22}, {0x33, 0x23}, {0x3B, 0x24}, {0x42, 0x25}, {0x4B, 0x26}, {0x12, 0x2A}, {0x1A, 0x2C},
    {0x22, 0x2D}, {0x21, 0x2E}, {0x2A, 0x2F}, {0x32, 0x30}, {0x31, 0x31}, {0x3A, 0x32}, {0x59, 0x36},
};

volatile uint8_t queue[256], head;
uint8_t tail;

// A frame is a start bit, eight bits from the lowest, a parity bit and a stop bit.
void readBit() {
  static uint16_t frame;
  static uint8_t count;
  frame |= digitalRead(AT_DATA) << count;
  if (++count == 11) {
    queue[head++] = frame >> 1;
    frame = count = 0;
  }
}

// The computer pulls the lines up, so a pin only ever pulls down.
void setLine(uint8_t pin, bool isHigh) { pinMode(pin, isHigh ? INPUT : OUTPUT); }

// A frame is a start bit of 1, and eight bits from the lowest.
void send(uint8_t code) {
  for (uint8_t bit = 0; bit < 9; bit++) {
    setLine(XT_DATA, (code << 1 | 1) >> bit & 1);
    delayMicroseconds(40);
    setLine(XT_CLOCK, LOW);
    delayMicroseconds(30);
    setLine(XT_CLOCK, HIGH);
  }
  setLine(XT_DATA, HIGH);
  delay(1);
}

void setup() {
  pinMode(AT_CLOCK, INPUT_PULLUP);
  pinMode(AT_DATA, INPUT_PULLUP);
  attachInterrupt(digitalPinToInterrupt(AT_CLOCK), readBit, FALLING);
}

void loop() {
  static bool isBreak, isExtended;
  if (tail == head) return;
  uint8_t code = queue[tail++];
  if (code == AT_BREAK) {
    isBreak = true;
  } else if (code == AT_EXTENDED) {
    isExtended = true;
  } else {
    for (auto &key : CODES)
      if (key[0] == code && !isExtended) send(key[1] | (isBreak ? XT_BREAK : 0));
    isBreak = isExtended = false;
  }
}
