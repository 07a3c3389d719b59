//! `sambridge credentials`, and the options that name what it makes.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use clap::Args;

use crate::write::unwritable;
use crate::{Credentials, Error, Result};

#[derive(Args, Clone)]
#[command(next_help_heading = "Security")]
pub(super) struct CredentialArgs {
    /// The secret that a host demands and a caller shows
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// This side's certificate, in PEM; on a host it turns on TLS
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The certificate that vouches for the other side; a host then demands client certificates
    #[arg(long, value_name = "FILE")]
    tls_ca: Option<PathBuf>,
}

impl CredentialArgs {
    pub fn load(&self) -> Result<Credentials> {
        let credentials =
            self.token_file.iter().try_fold(Credentials::new(), Credentials::token_file)?;
        let credentials = self.tls_ca.iter().try_fold(credentials, Credentials::tls_ca)?;
        match self.tls_cert.as_ref().zip(self.tls_key.as_ref()) {
            Some((certificate, key)) => credentials.tls_cert(certificate, key),
            None => Ok(credentials),
        }
    }
}

/// Writes a certificate, its key and a token into `folder`, and returns how to use them.
pub(super) fn generate(folder: &Path, names: &[String]) -> Result<String> {
    let (certificate, key) = Credentials::generate_identity(names)?;
    let token = Credentials::generate_token()? + "\n";
    let files =
        [("cert.pem", certificate, 0o644), ("key.pem", key, 0o600), ("token", token, 0o600)];
    let [certificate, key, token] = files.each_ref().map(|file| folder.join(file.0));
    if let Some(old) = [&certificate, &key, &token].into_iter().find(|path| path.exists()) {
        let error = Error::invalid(format!("`{}` exists already", old.display()));
        return Err(error.with_help("name another folder: nothing has been changed"));
    }
    for (name, content, mode) in files {
        let path = folder.join(name);
        std::fs::create_dir_all(folder)
            .and_then(|()| File::options().write(true).create_new(true).mode(mode).open(&path))
            .and_then(|mut file| file.write_all(content.as_bytes()))
            .map_err(|error| unwritable(&path, &error))?;
    }
    Ok(format!(
        "start the host with\n  --tls-cert {} --tls-key {} --token-file {}\n\
         and give its table in the scenario\n  tls_ca = {certificate:?}\n  token_file = {token:?}\n",
        certificate.display(),
        key.display(),
        token.display(),
    ))
}
