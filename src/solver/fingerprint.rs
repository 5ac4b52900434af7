//! Fingerprints, by which a checkpoint knows its run and a run its checkpoint's back end.

use std::fs::File;
use std::io::Read;

use super::{Backend, Solver};

/// Where a checkpoint holds the fingerprint of its options.
pub const OPTIONS_PRINT_AT: usize = 20;

/// FNV-1a, which unlike the standard hasher is the same in every release.
pub struct Fingerprint(pub u64);

impl Fingerprint {
    pub fn new() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |hash, &byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        });
    }

    pub fn text(&mut self, text: &str) {
        self.bytes(text.as_bytes());
        self.bytes(&[0xff]);
    }

    pub fn numbers<'a>(&mut self, numbers: impl IntoIterator<Item = &'a f64>) {
        numbers
            .into_iter()
            .for_each(|number| self.bytes(&number.to_le_bytes()));
    }
}

impl Solver {
    /// Of the options that decide where the starts end, if they run on `backend`.
    pub(crate) fn options_print(&self, backend: Backend) -> u64 {
        let options = &self.options;
        let mut print = Fingerprint::new();
        let range = options.range(self.settings.variables);
        print.text(&format!("{} {backend}", options.method));
        let counts = [
            range.start,
            range.end,
            options.seed,
            options.max_iterations.into(),
            options.points.unwrap_or(0) as u64,
        ];
        print.bytes(counts.map(u64::to_le_bytes).as_flattened());
        print.numbers(&[self.settings.tolerance.unwrap_or(0.0)]);
        print.numbers(options.given.iter().flat_map(|given| given.iter()));
        print.0
    }

    /// The back end that wrote the checkpoint, if there is one with these options.
    pub(super) fn checkpoint_backend(&self) -> Option<Backend> {
        let mut head = [0; OPTIONS_PRINT_AT + 8];
        let path = self
            .options
            .checkpoint
            .as_ref()
            .filter(|path| path.is_file())?;
        File::open(path)
            .and_then(|mut file| file.read_exact(&mut head))
            .ok()?;
        let wrote_it =
            |&backend: &Backend| head.ends_with(&self.options_print(backend).to_le_bytes());
        [Backend::Cpu, Backend::Gpu, Backend::GpuFused]
            .into_iter()
            .find(wrote_it)
    }
}
