//! Spreads hosts over the nodes of a Slurm allocation.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::{Error, Result};

/// The allocation that this process runs in. Clones share their place in the round of nodes.
#[derive(Clone)]
pub(super) struct Allocation {
    nodes: usize,
    placed: Arc<AtomicUsize>,
}

impl Allocation {
    pub fn current() -> Result<Self> {
        let nodes = std::env::var("SLURM_JOB_NUM_NODES").ok().and_then(|nodes| nodes.parse().ok());
        let nodes = nodes.filter(|&nodes| nodes > 0).ok_or_else(|| {
            Error::invalid("this is not inside a Slurm allocation")
                .with_help("start the run from `sbatch` or `salloc`, or leave out `--slurm`")
        })?;
        Ok(Self { nodes, placed: Arc::default() })
    }

    /// What starts the host `name` on the next node.
    pub fn prefix(&self, name: &str) -> Vec<OsString> {
        let node = self.placed.fetch_add(1, Relaxed) % self.nodes;
        let (relative, name) = (format!("--relative={node}"), format!("--job-name={name}"));
        // Hosts may outnumber the cores, and none can wait for another to finish.
        let sharing = ["--overlap", "--cpu-bind=none"];
        // A step would inherit `sbatch --export=NONE`, and have not even a PATH.
        let words = ["srun", "--export=ALL", "--nodes=1", "--ntasks=1", &relative, &name]
            .into_iter()
            .chain(sharing);
        words.map(Into::into).collect()
    }
}
