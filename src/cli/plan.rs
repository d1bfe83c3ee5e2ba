//! Decides where each input's notes go, so that no output lands on another.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::Options;
use super::job::Job;

pub fn jobs(options: &Options) -> Result<Vec<Job>> {
    ensure!(options.output.is_none() || options.inputs.len() == 1, "-o takes one input; use --out-dir for several");
    if let Some(folder) = &options.out_dir {
        std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
    }
    let usual = |input: &Path| match (&options.output, &options.out_dir) {
        (Some(output), _) => output.clone(),
        (_, Some(folder)) => folder.join(input.file_name().unwrap_or_default()).with_extension("mid"),
        _ => input.with_extension("mid"),
    };
    let wanted: HashSet<_> = options.inputs.iter().map(|input| identity(&usual(input))).collect();
    let inputs: HashSet<_> = options.inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
    let mut taken = HashSet::new();
    let job = |input: &PathBuf| {
        let mut output = usual(input);
        let renamed = !taken.insert(identity(&output));
        if renamed {
            let mut numbered = (2..).map(|number| {
                let mut name = output.file_stem().unwrap_or_default().to_owned();
                name.push(format!("-{number}.mid"));
                output.with_file_name(name)
            });
            output = numbered
                .find(|path| !wanted.contains(&identity(path)) && taken.insert(identity(path)))
                .expect("endless");
        }
        let extras = [(options.tsv, "tsv"), (options.picture, "png")].into_iter().filter(|extra| extra.0);
        let outputs: Vec<_> =
            [output.clone()].into_iter().chain(extras.map(|extra| output.with_extension(extra.1))).collect();
        let chosen_by_user = options.output.is_some() || options.out_dir.is_some();
        let refusal = outputs.iter().find_map(|path| match path.canonicalize() {
            Ok(existing) if inputs.contains(&existing) => {
                Some(format!("{} is an input, so it is not overwritten", path.display()))
            }
            Ok(_) if !chosen_by_user => {
                Some(format!("{} exists; name it with -o or --out-dir to replace it", path.display()))
            }
            _ => None,
        });
        Job { input: input.clone(), outputs, renamed, refusal }
    };
    Ok(options.inputs.iter().map(job).collect())
}

/// The same for two paths that may be one file, even on a file system that ignores case.
fn identity(path: &Path) -> String {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let folder = absolute.parent().and_then(|folder| folder.canonicalize().ok());
    let resolved = folder.zip(path.file_name()).map_or(absolute, |(folder, name)| folder.join(name));
    resolved.to_string_lossy().to_lowercase()
}
