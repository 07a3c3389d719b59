//! `sambridge types`.

use std::path::PathBuf;

use clap::Args;

use crate::read::scenario::types;
use crate::write::classes::{self, Language};
use crate::write::unwritable;
use crate::{Error, Result};

#[derive(Args)]
pub(super) struct TypesArgs {
    /// A file with `[types]`, or `service:DOMAIN`
    file: PathBuf,
    /// Write a class and its translator for each type
    #[arg(long, value_enum)]
    language: Option<Language>,
    /// Where to write them, if not to standard output; in Java, it names the class
    #[arg(long, value_name = "FILE", requires = "language")]
    out: Option<PathBuf>,
    /// Their package in Java, or their namespace in C++
    #[arg(long, value_name = "NAME", requires = "language")]
    package: Option<String>,
    /// Register them in this domain of the service that SAMBRIDGE_SERVICE names
    #[cfg(feature = "service")]
    #[arg(long, value_name = "DOMAIN", conflicts_with = "language")]
    register: Option<String>,
}

/// Returns what it prints, which with no options is a list of the types.
pub(super) fn types(args: &TypesArgs) -> Result<String> {
    let types = types::load(&args.file)?;
    #[cfg(feature = "service")]
    args.register.iter().try_for_each(|domain| crate::service::register(domain, &types))?;
    let Some(language) = args.language else {
        return Ok(types.iter().map(|(name, ty)| format!("{name} = \"{ty}\"\n")).collect());
    };
    let class = args.out.as_ref().and_then(|out| out.file_stem()?.to_str()).unwrap_or("Types");
    let text = classes::write(&types, language, class, args.package.as_deref())?;
    let Some(out) = &args.out else { return Ok(text) };
    if std::fs::read(out).is_ok_and(|old| !old.is_empty() && !classes::is_ours(&old)) {
        let error = format!("`{}` has not been written by `sambridge types`", out.display());
        return Err(Error::invalid(error).with_help("name another file: nothing has been changed"));
    }
    std::fs::write(out, text).map_err(|error| unwritable(out, &error))?;
    Ok(format!("classes written to {}\n", out.display()))
}
