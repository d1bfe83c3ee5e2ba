//! Reads the part of SFZ that maps samples to keys and velocities.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use rollcall::internals::{parse_key, read_mono};

use super::{Family, Instrument, Sample, Zone};
use crate::folders::read_text;

type Opcodes = HashMap<String, String>;

pub fn load(path: &Path) -> Result<Instrument> {
    let mut zones = Vec::new();
    for region in regions(&read_text(path)?)? {
        let text = |opcode: &str| region.get(opcode).map(String::as_str);
        if text("trigger").is_some_and(|trigger| trigger.starts_with("release")) {
            continue;
        }
        let number =
            |opcodes: &[&str], default| opcodes.iter().find_map(|name| text(name)).map_or(Ok(default), key_number);
        let name =
            format!("{}{}", text("default_path").unwrap_or(""), text("sample").context("a region has no sample")?);
        let (audio, rate_hz) = read_mono(&path.with_file_name("").join(name.replace('\\', "/"))).context(name)?;
        let shift = number(&["transpose"], 0)? as f32 + number(&["tune"], 0)? as f32 / 100.0;
        zones.push(Zone {
            keys: number(&["lokey", "key"], 0)?..=number(&["hikey", "key"], 127)?,
            velocities: number(&["lovel"], 1)?..=number(&["hivel"], 127)?,
            root_key: number(&["pitch_keycenter", "key"], 60)? as f32 - shift,
            decay_db_per_s: 0.0,
            sample: Arc::new(Sample::new(audio, rate_hz as f32, None)),
        });
    }
    ensure!(!zones.is_empty(), "no regions");
    let name = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let roots = || zones.iter().map(|zone| zone.root_key as i32);
    let range = (roots().fold(127, i32::min) - 2, roots().fold(0, i32::max) + 2);
    // An instrument with more samples has more to teach.
    let weight = if zones.len() >= 40 { 2.0 } else { 1.0 };
    Ok(Instrument { family: family(&name), weight, range, zones })
}

/// SFZ does not say what an instrument is, so its file name must.
fn family(name: &str) -> Family {
    const WORDS: [(&[&str], Family); 7] = [
        (&["marimba", "vibraphone", "xylophone", "glockenspiel", "bell"], Family::Mallets),
        (&["electric-piano", "rhodes", "wurli", "harp"], Family::OtherKeys),
        (&["piano", "grand", "upright"], Family::Piano),
        (&["bassoon", "clarinet", "trombone"], Family::Sustained),
        (&["bass"], Family::Bass),
        (&["guitar"], Family::Guitar),
        (&["drum"], Family::Drums),
    ];
    WORDS
        .iter()
        .find(|(words, _)| words.iter().any(|word| name.contains(word)))
        .map_or(Family::Sustained, |found| found.1)
}

/// Each region's opcodes, with those that it inherits.
fn regions(text: &str) -> Result<Vec<Opcodes>> {
    const LEVELS: [&str; 5] = ["<control>", "<global>", "<master>", "<group>", "<region>"];
    let mut scopes = <[Opcodes; 5]>::default();
    let mut level = None;
    let mut regions = Vec::new();
    let lines = text.lines().map(|line| line.split("//").next().unwrap_or("").replace('<', " <").replace('>', "> "));
    for line in lines.chain(["<end>".to_owned()]) {
        let mut opcode = String::new();
        for word in line.split_whitespace() {
            if word.starts_with('#') {
                bail!("{word} is not supported");
            } else if word.starts_with('<') {
                if level == Some(4) {
                    regions.push(scopes.iter().flatten().map(|(name, value)| (name.clone(), value.clone())).collect());
                }
                level = LEVELS.iter().position(|header| *header == word);
                scopes[level.unwrap_or(4)..].iter_mut().for_each(Opcodes::clear);
            } else if let Some(scope) = level.map(|level| &mut scopes[level]) {
                if let Some((name, value)) = word.split_once('=') {
                    opcode = name.to_owned();
                    scope.insert(opcode.clone(), value.to_owned());
                } else if let Some(value) = scope.get_mut(&opcode) {
                    // File names may hold spaces.
                    *value = format!("{value} {word}");
                }
            }
        }
    }
    Ok(regions)
}

/// A number, or a note name such as `f#3`, where `c4` is 60.
fn key_number(text: &str) -> Result<i32> {
    parse_key(text).with_context(|| format!("`{text}` is neither a number nor a note name"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_inherit_and_names_may_hold_spaces() {
        let text = "<group> lovel=5 // soft\n<region>sample=a b.wav key=c#4\n<group><region> sample=c.wav";
        let regions = regions(text).unwrap();
        assert_eq!((&regions[0]["sample"][..], &regions[0]["lovel"][..]), ("a b.wav", "5"));
        assert_eq!(key_number(&regions[0]["key"]).unwrap(), 61);
        assert_eq!((regions.len(), regions[1].len()), (2, 1));
    }
}
