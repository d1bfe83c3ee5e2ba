//! Names for what cannot be decoded, so that a refusal tells the user what to convert.

use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known::*;

pub fn name(codec: AudioCodecId) -> Option<&'static str> {
    Some(match codec {
        // Plain AAC in mono or stereo never comes here.
        CODEC_ID_AAC => "AAC with more than two channels, or in a profile other than LC,",
        CODEC_ID_OPUS => "Opus",
        CODEC_ID_SPEEX => "Speex",
        CODEC_ID_MP1 | CODEC_ID_MP2 => "MPEG audio layer I or II (MP2)",
        CODEC_ID_AC3 | CODEC_ID_EAC3 | CODEC_ID_TRUEHD => "Dolby audio (AC-3)",
        CODEC_ID_DCA => "DTS",
        CODEC_ID_WMA => "WMA",
        CODEC_ID_WAVPACK => "WavPack",
        _ => return None,
    })
}

/// By a file's first bytes.
pub fn sniff(head: &[u8]) -> Option<&'static str> {
    const MARKS: [(usize, &[u8], &str); 12] = [
        (0, b"\x30\x26\xb2\x75", "WMA"),
        (0, b"wvpk", "WavPack"),
        (0, b"MAC ", "Monkey's Audio"),
        (0, b"TTA1", "True Audio"),
        (0, b"#!AMR", "AMR"),
        (0, b"\x0b\x77", "Dolby audio (AC-3)"),
        (0, b".snd", "Sun AU"),
        (0, b"DSD ", "DSD"),
        (0, b"riff", "Wave64"),
        (0, b"MThd", "MIDI input"),
        (28, b"Speex", "Speex"),
        (28, b"OpusHead", "Opus"),
    ];
    MARKS.iter().find(|(at, mark, _)| head.get(*at..).is_some_and(|rest| rest.starts_with(mark))).map(|found| found.2)
}
