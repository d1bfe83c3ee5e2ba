//! Numbers as people type them.

use std::str::FromStr;

/// With its unit or without, in any letter case.
pub fn in_unit<T: FromStr>(unit: &'static str) -> impl Fn(&str) -> Result<T, String> + Clone {
    move |text| {
        let text = text.trim().to_lowercase();
        let number = text.strip_suffix(&unit.to_lowercase()).unwrap_or(&text).trim_end();
        number
            .parse()
            .map_err(|_| format!("give a {}number, in {unit}", if "0.5".parse::<T>().is_ok() { "" } else { "whole " }))
    }
}

/// Such as 61.5, 61.5s or 1:01.5.
pub fn seconds(text: &str) -> Result<f64, String> {
    let (minutes, seconds) = text.split_once(':').unwrap_or(("0", text));
    let time_s = minutes.trim().parse::<u32>().ok().zip(in_unit::<f64>("s")(seconds).ok());
    time_s
        .map(|(minutes, seconds)| 60.0 * f64::from(minutes) + seconds)
        .ok_or("give seconds, or minutes:seconds".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_may_have_its_own_unit_and_no_other() {
        assert_eq!(["442", "442Hz", " 442 hz"].map(in_unit("Hz")), [Ok(442.0), Ok(442.0), Ok(442.0)]);
        assert_eq!(in_unit::<u16>("ms")("2s"), Err("give a whole number, in ms".into()));
        assert_eq!(
            ["61.5", "61.5 s", "1:01.5", "1:x"].map(|text| seconds(text).ok()),
            [Some(61.5), Some(61.5), Some(61.5), None]
        );
    }
}
