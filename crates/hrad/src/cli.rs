//! The command lines of the five programs.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use bytesize::ByteSize;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use hrad_store::Part;

use crate::Program;
use crate::library::MAX_SHARDS;

/// The flags of every program.
#[derive(Args, Debug)]
#[command(next_help_heading = "Common options", about = None, long_about = None)]
pub(crate) struct Common {
    /// The directory of archives
    #[arg(long, global = true, value_name = "DIR", env = "HRAD_CACHE", default_value = ".hrad-cache")]
    pub cache: PathBuf,
    /// How many threads to use, in each MPI rank [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Print neither progress nor summary, only warnings and errors
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Go on even if the estimate says that the job does not fit in memory
    #[arg(long, global = true)]
    pub no_memory_check: bool,
}

/// Radiative transfer in integral form, with H-matrices that are assembled once and reused
#[derive(Parser, Debug)]
#[command(
    name = "hrad",
    version,
    propagate_version = true,
    after_help = "\
Examples:
  hrad init valley valley                    write an example
  hrad check valley/valley.toml              see what it would take
  hrad run valley/valley.toml --out out      solve it, then open out/report.html

hrad-mesh, hrad-tree, hrad-assemble and hrad-solve run one stage each.
Exit codes: 0 done, 2 bad input or usage, 3 not converged, 1 other."
)]
struct Hrad {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand, Debug)]
pub(crate) enum Command {
    /// Solve scenarios, running whichever stages are missing from the cache
    #[command(after_help = "\
Examples:
  hrad run valley.toml --out out
  hrad run base.toml co2.toml --out out      to out/base/ and out/co2/, with the differences from base")]
    Run {
        /// Scenario files; those that share their matrices are solved together
        #[arg(required = true, value_name = "SCENARIO")]
        scenarios: Vec<PathBuf>,
        #[command(flatten)]
        results: Results,
        #[command(flatten)]
        space: Space,
    },
    /// Validate scenarios and print their plan, without assembling or writing to the cache
    #[command(after_help = "Example:\n  hrad check valley.toml")]
    Check {
        /// Scenario files
        #[arg(required = true, value_name = "SCENARIO")]
        scenarios: Vec<PathBuf>,
    },
    /// Write a built-in example, ready to run
    #[command(after_help = "Example:\n  hrad init furnace my-furnace")]
    Init {
        /// Which one
        example: Example,
        /// Where to write it; no file is overwritten [default: a folder named as the example]
        #[arg(value_name = "DIR")]
        directory: Option<PathBuf>,
    },
    /// Explain an archive: what made it, from what, and what it holds
    #[command(after_help = "\
Examples:
  hrad inspect .hrad-cache/mesh-*.hrad
  hrad inspect 3fa94c                        by the start of a key, from summary.json or `hrad cache list`")]
    Inspect {
        /// Files, or the keys of archives in the cache
        #[arg(required = true, value_name = "ARCHIVE")]
        archives: Vec<PathBuf>,
    },
    /// Look after the cache
    #[command(
        subcommand,
        after_help = "\
Examples:
  hrad cache list
  hrad cache verify --remove
  hrad cache gc --older-than 30d --max-size 50GB --dry-run"
    )]
    Cache(Upkeep),
    /// Print the completions of all five programs for a shell
    #[command(after_help = "Example:\n  source <(hrad completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    #[command(skip)]
    Mesh(PathBuf),
    #[command(skip)]
    Tree(PathBuf),
    #[command(skip)]
    Assemble(Assembly),
    #[command(skip)]
    Solve(PathBuf, Results),
}

#[derive(ValueEnum, Clone, Copy, Debug)]
pub(crate) enum Example {
    /// An alpine valley under an idealised atmosphere, with and without added CO₂
    Valley,
    /// Kobayashi's shielding benchmark: a duct through an absorber, between mirrors
    Kobayashi,
    /// Hot gas between grey walls
    Furnace,
    /// A flame in real flue gas, with soot
    FlueGas,
    /// A winter day's sunlight on a snowy valley, from an elevation file to a map
    Alps,
}

#[derive(Subcommand, Debug)]
pub(crate) enum Upkeep {
    /// List the archives, the longest unused first
    List,
    /// Check every byte of every archive; exit 1 if any is damaged
    Verify {
        /// Remove the damaged ones, so that their stage makes them again
        #[arg(long)]
        remove: bool,
    },
    /// Remove what killed runs left, and archives by age or size; never one that is in use
    Gc {
        /// Remove the archives that have not been used for this long, such as 30d or 12h
        #[arg(long, visible_alias = "max-age", value_name = "AGE", value_parser = humantime::parse_duration)]
        older_than: Option<Duration>,
        /// Remove the longest unused until the rest fit in this size, such as 50GB
        #[arg(long, value_name = "SIZE")]
        max_size: Option<ByteSize>,
        /// Only tell what would be removed
        #[arg(long, short = 'n')]
        dry_run: bool,
    },
}

#[derive(Args, Debug)]
pub(crate) struct Results {
    /// The directory for the results; earlier ones are replaced when the new ones are complete, and nothing else is
    #[arg(long, short, value_name = "DIR")]
    pub out: PathBuf,
    /// After a converged solve, write a make rule by which this file depends on every input file
    #[arg(long, value_name = "FILE")]
    pub depfile: Option<PathBuf>,
}

#[derive(Args, Debug)]
pub(crate) struct Space {
    /// Assemble even if the estimate says that the disk cannot hold the matrices
    #[arg(long)]
    pub no_space_check: bool,
}

#[derive(Args, Debug)]
pub(crate) struct Assembly {
    /// The scenario file
    pub scenario: PathBuf,
    /// Assemble only this band; may be repeated
    #[arg(long, value_name = "K", value_delimiter = ',')]
    pub band: Vec<usize>,
    /// Print the number of each band, one a line, and assemble nothing
    #[arg(long, conflicts_with = "band")]
    pub list: bool,
    /// Assemble only shard I of N of each matrix's rows; I counts from 1, and 0 stands for N
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    pub shard: Option<Part>,
    /// Assemble all shards of a split into N [default: as the cache has begun, or else one for each MPI rank]
    #[arg(long, value_name = "N", conflicts_with = "shard")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SHARDS)))]
    pub shards: Option<u32>,
    #[command(flatten)]
    pub space: Space,
}

/// Import or generate a scenario's mesh, check it and archive it
#[derive(Parser, Debug)]
#[command(name = "hrad-mesh", version, after_help = "Example:\n  hrad-mesh valley.toml --cache cache")]
struct Mesh {
    /// The scenario file
    scenario: PathBuf,
    #[command(flatten)]
    common: Common,
}

/// Build and archive the cluster trees of a scenario's mesh
#[derive(Parser, Debug)]
#[command(name = "hrad-tree", version, after_help = "Example:\n  hrad-mesh valley.toml && hrad-tree valley.toml")]
struct Tree {
    /// The scenario file
    scenario: PathBuf,
    #[command(flatten)]
    common: Common,
}

/// Assemble and archive the H-matrices of each κ band
#[derive(Parser, Debug)]
#[command(
    name = "hrad-assemble",
    version,
    after_help = "\
Examples:
  hrad-assemble valley.toml                  every missing band together, which is the least work
  hrad-assemble valley.toml --band 2         one of those that --list prints
  hrad-assemble valley.toml --shard 3/8      one task of a job array
  mpirun -n 8 hrad-assemble valley.toml      in a build with the feature `mpi`"
)]
struct Assemble {
    #[command(flatten)]
    assembly: Assembly,
    #[command(flatten)]
    common: Common,
}

/// Iterate on the mapped matrices and write the results
#[derive(Parser, Debug)]
#[command(
    name = "hrad-solve",
    version,
    after_help = "\
Examples:
  hrad-solve valley.toml --out out
  mpirun -n 8 hrad-solve valley.toml --out out      in a build with the feature `mpi`"
)]
struct Solve {
    /// The scenario file
    scenario: PathBuf,
    #[command(flatten)]
    results: Results,
    #[command(flatten)]
    common: Common,
}

/// Reads a program's name and arguments; prints help or a usage error and exits if that is what they call for.
pub(crate) fn parse(program: Program, arguments: Vec<OsString>) -> (Common, Command) {
    match program {
        Program::Hrad => {
            let Hrad { common, command } = Hrad::parse_from(arguments);
            (common, command)
        }
        Program::Mesh => {
            let Mesh { common, scenario } = Mesh::parse_from(arguments);
            (common, Command::Mesh(scenario))
        }
        Program::Tree => {
            let Tree { common, scenario } = Tree::parse_from(arguments);
            (common, Command::Tree(scenario))
        }
        Program::Assemble => {
            let Assemble { common, assembly } = Assemble::parse_from(arguments);
            (common, Command::Assemble(assembly))
        }
        Program::Solve => {
            let Solve { common, scenario, results } = Solve::parse_from(arguments);
            (common, Command::Solve(scenario, results))
        }
    }
}

/// The completion script of all the programs.
pub(crate) fn completions(shell: clap_complete::Shell) -> String {
    let mut script = Vec::new();
    for mut command in [Hrad::command(), Mesh::command(), Tree::command(), Assemble::command(), Solve::command()] {
        let name = command.get_name().to_owned();
        clap_complete::generate(shell, &mut command, name, &mut script);
    }
    String::from_utf8_lossy(&script).into_owned()
}

/// Job arrays count from 0 or from 1; with 0 standing for N, either range covers every shard once.
fn parse_shard(text: &str) -> Result<Part, String> {
    let numbers = text.split_once('/').and_then(|(number, count)| Some((number.parse().ok()?, count.parse().ok()?)));
    match numbers {
        Some((0, count @ 1..=MAX_SHARDS)) => Ok(Part { number: count, count }),
        Some((number, count @ 1..=MAX_SHARDS)) if number <= count => Ok(Part { number, count }),
        _ => Err(format!("expected I/N, such as 3/8, with I at most N and N from 1 to {MAX_SHARDS}")),
    }
}
