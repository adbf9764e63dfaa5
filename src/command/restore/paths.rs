//! Which files are read, and where each result goes.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::io::{Destination, Format};

use super::args::RestoreArgs;
use super::naming::{Source, folder_of, identity, is_result, name_outputs, sibling};
use crate::command::failure::Failure;
use crate::command::input::{Input, pictures_in};
use crate::command::output::{create_folder, destination};

pub struct Task {
    pub input: Input,
    pub output: Destination,
}

pub struct Worklist {
    pub tasks: Vec<Task>,
    /// Whether the user gave several inputs or a folder, however many pictures that came to.
    pub is_batch: bool,
    /// The identities of all the files that are read or written.
    pub taken: HashSet<OsString>,
}

/// `tag` goes into default names: `photo.TAG.png`.
pub fn worklist(args: &RestoreArgs, kernel: Option<&str>, tag: &str) -> Result<Worklist, Failure> {
    let is_batch = args.inputs.len() > 1 || args.inputs[0].is_dir();
    let (first, output) = (Input::new(&args.inputs[0]), args.output.as_deref());
    let names_folder =
        |path: &Path| path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
    if args.inputs.iter().any(|path| path == "-") && (is_batch || output.is_some_and(names_folder)) {
        return Err(Failure::Usage(
            "standard input must be the only input, and its output a file or -".to_owned(),
        ));
    }
    if let Some(file) = output
        .filter(|path| is_batch && !names_folder(path) && (*path == "-" || Format::from_path(path).is_ok()))
    {
        return Err(Failure::Usage(format!(
            "several pictures cannot go to {}; name a folder with -o",
            file.display()
        )));
    }

    let also_read =
        kernel.map(Path::new).into_iter().chain(args.reference.as_deref()).chain(args.mask.as_deref());
    let mut read: HashSet<OsString> = also_read.filter(|path| path.exists()).map(identity).collect();
    let tasks = match output {
        Some(file) if !is_batch && !names_folder(file) => {
            vec![Task { input: first, output: destination(file) }]
        }
        None if first.is_stdin() => vec![Task { input: first, output: Destination::Stdout }],
        _ => {
            let mut sources = gather(&args.inputs, output, tag)?;
            if args.skip_existing {
                // A wildcard picks up the results of the run that is being resumed. Nothing that exists is replaced.
                sources.retain(|source| {
                    !(is_batch
                        && is_result(&source.path, tag)
                        && identity(&source.folder) == identity(folder_of(&source.path)))
                });
            }
            read.extend(sources.iter().map(|source| identity(&source.path)));
            let outputs = name_outputs(&sources, |input| args.format_for(input), tag, &read)
                .into_iter()
                .map(Destination::File);
            sources
                .into_iter()
                .zip(outputs)
                .map(|(source, output)| Task { input: Input(source.path), output })
                .collect()
        }
    };
    read.extend(tasks.iter().filter(|task| !task.input.is_stdin()).map(|task| identity(&task.input.0)));
    let taken = check_side_files(args, &tasks, read)?;
    if let Some(folder) = output.filter(|path| is_batch || names_folder(path)) {
        create_folder(folder)?;
    } else if output.is_none() {
        args.inputs
            .iter()
            .filter(|path| path.is_dir())
            .try_for_each(|folder| create_folder(&sibling(folder, tag)))?;
    }
    Ok(Worklist { tasks, is_batch, taken })
}

fn gather(inputs: &[PathBuf], output: Option<&Path>, tag: &str) -> Result<Vec<Source>, Failure> {
    let mut sources = Vec::new();
    for input in inputs {
        if !input.is_dir() {
            sources
                .push(Source { path: input.clone(), folder: output.unwrap_or(folder_of(input)).to_owned() });
            continue;
        }
        let folder = output.map_or_else(|| sibling(input, tag), Path::to_owned);
        // A second run into the same folder must not restore the first run's results.
        let in_place = identity(&folder) == identity(input);
        sources.extend(
            pictures_in(input)?
                .into_iter()
                .filter(|path| !(in_place && is_result(path, tag)))
                .map(|path| Source { path, folder: folder.clone() }),
        );
    }
    let mut seen = HashSet::new();
    sources.retain(|source| {
        seen.insert(std::path::absolute(&source.path).unwrap_or_else(|_| source.path.clone()))
    });
    Ok(sources)
}

/// Refuses a report, trace or plot that would land on an input, a picture or each other. Returns all that is taken.
fn check_side_files(
    args: &RestoreArgs,
    tasks: &[Task],
    mut taken: HashSet<OsString>,
) -> Result<HashSet<OsString>, Failure> {
    let key = |destination: &Destination| {
        if let Destination::File(path) = destination { identity(path) } else { OsString::new() }
    };
    taken.extend(tasks.iter().map(|task| key(&task.output)));
    for (flag, path) in [("--report", &args.report), ("--trace", &args.trace), ("--plot", &args.plot)] {
        let Some(destination) =
            path.as_deref().filter(|path| !path.exists() || path.is_file()).map(destination)
        else {
            continue;
        };
        if !taken.insert(key(&destination)) {
            return Err(Failure::Usage(format!(
                "{flag} names {destination}, which this command also reads or writes; name another file"
            )));
        }
        if path.as_deref().is_some_and(|path| Format::from_path(path).is_ok()) {
            return Err(Failure::Usage(format!(
                "{flag} writes text, not a picture; end {destination} in .json, .csv or .svg"
            )));
        }
    }
    Ok(taken)
}
