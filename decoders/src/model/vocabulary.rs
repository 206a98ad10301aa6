//! The stable names of messages and errors. `docs/events.md` describes each.

use crate::model::named_enum;

named_enum! {
    /// The kind of an [`ErrorEvent`](crate::ErrorEvent).
    ErrorCode {
        /// A byte failed its parity.
        Parity = "parity",
        /// A packet failed its checksum.
        Checksum = "checksum",
        /// A start, stop, ID or length field is not what the protocol prescribes.
        Framing = "framing",
        /// A frame or transaction stopped before it was complete.
        Truncated = "truncated",
        /// An answer did not come.
        Timeout = "timeout",
        /// A pulse is too short or too long.
        Timing = "timing",
        /// The receiver did not acknowledge.
        NoAck = "no_ack",
        /// The host interrupted a frame.
        Aborted = "aborted",
        /// The keyboard reports that it lost keys.
        Overrun = "overrun",
        /// The receiver declined a transfer.
        Refused = "refused",
        /// The receiver got a whole transfer, and reported that it was bad.
        Rejected = "rejected",
        /// A command that the protocol does not have.
        UnknownCommand = "unknown_command",
        /// A well-formed value that makes no sense in its place.
        Unexpected = "unexpected",
        /// The capture has no data for some time.
        Gap = "gap",
        /// An event was certain only after later ones had been reported, and has lost its time.
        Late = "late",
    }
}

named_enum! {
    /// The meaning of a [`Message`](crate::Message).
    #[allow(missing_docs)]
    MessageName {
        // AT and XT: from the host
        Reset = "reset",
        Resend = "resend",
        SetLeds = "set_leds",
        Echo = "echo",
        SetScanSet = "set_scan_set",
        GetScanSet = "get_scan_set",
        Identify = "identify",
        SetRepeatRate = "set_repeat_rate",
        Enable = "enable",
        Disable = "disable",
        SetDefaults = "set_defaults",
        SetAllKeysMode = "set_all_keys_mode",
        SetKeyMode = "set_key_mode",
        UnknownCommand = "unknown_command",
        SetScaling = "set_scaling",
        SetResolution = "set_resolution",
        SetSampleRate = "set_sample_rate",
        SetMouseMode = "set_mouse_mode",
        GetStatus = "get_status",
        ReadData = "read_data",
        // AT and XT: from the device
        Ack = "ack",
        SelfTestPassed = "self_test_passed",
        SelfTestFailed = "self_test_failed",
        CommandFailed = "command_failed",
        KeyboardId = "keyboard_id",
        ScanSet = "scan_set",
        MouseId = "mouse_id",
        MouseStatus = "mouse_status",
        Mouse = "mouse",
        // XBand and Tsuushin
        Pad = "pad",
        CapsLed = "caps_led",
        AllReleases = "all_releases",
        // QuiQue
        Handshake = "handshake",
        UnknownKeyHeld = "unknown_key_held",
        RtcRead = "rtc_read",
        RtcSet = "rtc_set",
        Speak = "speak",
        BootCartridge = "boot_cartridge",
        PrinterStatus = "printer_status",
        PrintText = "print_text",
        PrintGraphics = "print_graphics",
        PrintRow = "print_row",
        HandOverLink = "hand_over_link",
        // Any protocol
        UnknownData = "unknown_data",
        // USB
        Suspend = "suspend",
        Resume = "resume",
        GetDescriptor = "get_descriptor",
        Descriptor = "descriptor",
        SetAddress = "set_address",
        SetConfiguration = "set_configuration",
        SetIdle = "set_idle",
        SetProtocol = "set_protocol",
        SetReport = "set_report",
        ClearHalt = "clear_halt",
        ControlRequest = "control_request",
        Stall = "stall",
        // Apple
        Flush = "flush",
        DeviceId = "device_id",
        SetHandler = "set_handler",
        AddressShuffle = "address_shuffle",
        SelfTest = "self_test",
        Status = "status",
        // Amiga
        Sync = "sync",
        LostSync = "lost_sync",
        PowerUpStart = "power_up_start",
        PowerUpEnd = "power_up_end",
        ResetWarning = "reset_warning",
        // Sun
        Bell = "bell",
        Click = "click",
        GetLayout = "get_layout",
        Layout = "layout",
        // PC-98
        GetLeds = "get_leds",
        SetExtraKeys = "set_extra_keys",
        GetMode = "get_mode",
        Busy = "busy",
        // X68000
        SetLedBrightness = "set_led_brightness",
        SetRepeatDelay = "set_repeat_delay",
        TvControl = "tv_control",
        PluggedIn = "plugged_in",
        // Atari ST
        MousePosition = "mouse_position",
        SetJoystickMode = "set_joystick_mode",
        Configure = "configure",
        LoadMemory = "load_memory",
        Execute = "execute",
    }
}
