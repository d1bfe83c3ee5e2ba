//! What the editor costs, in its real window: at rest, transcribing again, and with a full take in view.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::desk::SONG;
use super::hands::Hands;
use super::host::{Host, Pass};
use super::{Home, SCREEN_SIZE, open_host, test_host};
use crate::screen::Screen;
use crate::shell::eventually;

const IDLE: Duration = Duration::from_secs(20);
const FRAMES: usize = 60;
/// The host's, the transcriber's, and OpenGL's.
const OTHERS: [&str; 4] = ["rollcall-worker", "llvmpipe", ":disk$", ":gl"];

/// For each thread that is not one of those, its ID and the CPU time that it has had.
fn threads(host: &Host) -> Result<Vec<(u32, f64)>> {
    let mut found = Vec::new();
    for task in std::fs::read_dir(format!("/proc/{}/task", host.process_id()))? {
        let path = task?.path();
        let read = |name| std::fs::read_to_string(path.join(name));
        let (Ok(name), Ok(times)) = (read("comm"), read("schedstat")) else { continue };
        let run_ns: f64 = times.split(' ').next().unwrap_or_default().parse()?;
        let id = path.file_name().and_then(|id| id.to_str()?.parse().ok()).context("a thread has no ID")?;
        found.extend((!OTHERS.iter().any(|other| name.contains(other))).then_some((id, 1e-9 * run_ns)));
    }
    Ok(found)
}

pub fn run() -> Result<()> {
    let screen = Screen::start(SCREEN_SIZE)?;
    let home = Home::new()?;
    let (hands, host) = open_host(&screen, &home, &mut test_host(&screen, &home)?)?;
    host.order("close")?;
    let hosts_own = threads(&host)?;
    super::in_host::reopen(&hands, &host)?;
    host.play(&[SONG])?;
    std::thread::sleep(Duration::from_secs(5));
    let editors_s = || -> Result<f64> {
        Ok(threads(&host)?
            .iter()
            .filter(|(id, _)| !hosts_own.iter().any(|own| own.0 == *id))
            .map(|thread| thread.1)
            .sum())
    };
    let before_s = editors_s()?;
    let began = Instant::now();
    std::thread::sleep(IDLE);
    let share = (editors_s()? - before_s) / began.elapsed().as_secs_f64();
    ensure!(share > 0.0, "the editor's thread was not found");
    println!("An open editor in which nothing moves takes {:.2}% of a core", 100.0 * share);

    transcribe_again(&hands, &host)?;

    host.order("new")?;
    super::in_host::reopen(&hands, &host)?;
    host.order("fill")?;
    hands.await_words("200000 notes")?;
    let [x, y] = hands.find("Piano roll")?.middle();
    (0..14).try_for_each(|_| hands.click("−"))?;
    let mut frames_s = Vec::new();
    for step in 0..FRAMES {
        hands.move_to([x + 3.0 * step as f64, y])?;
        frames_s.push(hands.map()?.frame_s);
    }
    frames_s.sort_by(f64::total_cmp);
    let [median_ms, slow_ms] = [FRAMES / 2, FRAMES * 9 / 10].map(|index| 1e3 * frames_s[index]);
    println!(
        "With 200,000 notes in view a frame takes {median_ms:.1} ms before it is painted, and nine in ten under {slow_ms:.1} ms\n"
    );
    Ok(())
}

fn transcribe_again(hands: &Hands, host: &Host) -> Result<()> {
    let passes: Vec<_> = (0..13).map(|pass| Pass { to_s: 14.0, beat: Some(28.0 * f64::from(pass)), ..SONG }).collect();
    host.play(&passes)?;
    std::thread::sleep(Duration::from_secs(2));
    let rail = hands.reveal(|control| control.role == "Slider" && control.name == "Transpose")?;
    // Clear of the knob, which a click would not move.
    hands.move_to(rail.at(0.7))?;
    let notes = || -> Result<Vec<String>> {
        Ok(hands
            .map()?
            .controls
            .into_iter()
            .map(|control| control.name)
            .filter(|name| name.starts_with("Note "))
            .collect())
    };
    let before = notes()?;
    let began = Instant::now();
    hands.screen.xdotool(&["click", "1"])?;
    eventually(|| (notes()? != before).then_some(()).context("the notes are the same"))?;
    let in_view_s = began.elapsed().as_secs_f64();
    eventually(|| (!hands.shows("Transcribing again")?).then_some(()).context("it has not finished"))?;
    let all_s = began.elapsed().as_secs_f64();
    println!(
        "In a take of three minutes, a control changes the notes in view in {in_view_s:.2} s, and all in {all_s:.1} s"
    );
    Ok(())
}
