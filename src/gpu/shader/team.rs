//! Who serves a start, and where its vectors live meanwhile. `shaders/team.wgsl` is the other half.

/// The loop iterations of one reduction over a workgroup, at most.
pub const TEAM_ITERATIONS: usize = 40;
/// The head of a loop over a member's variables, as the shaders write it.
pub const EACH_VARIABLE: &str = "for (var j = member; j < N; j += stride(TEAM)) {";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Team {
    /// One invocation, with the vectors in its registers.
    Registers,
    /// This many lanes of a subgroup, each with its share in registers.
    Subgroup(usize),
    /// One invocation, with the vectors in the buffer.
    Storage,
    /// A whole workgroup of this size, with the vectors in the buffer.
    Workgroup(usize),
}

impl Team {
    pub fn size(self) -> usize {
        match self {
            Self::Registers | Self::Storage => 1,
            Self::Subgroup(size) | Self::Workgroup(size) => size,
        }
    }

    pub fn in_registers(self) -> bool {
        matches!(self, Self::Registers | Self::Subgroup(_))
    }

    /// How many elements of a vector one member can reach.
    pub fn places(self, variables: usize) -> usize {
        if let Self::Subgroup(size) = self {
            variables.div_ceil(size)
        } else {
            variables
        }
    }

    /// The iterations of one member in a loop over the variables, at most.
    pub fn pass(self, variables: usize) -> usize {
        if self.in_registers() {
            0
        } else {
            variables.div_ceil(self.size()) + 1
        }
    }

    /// The loop iterations of one reduction, at most.
    pub fn combining(self) -> usize {
        if let Self::Workgroup(_) = self {
            TEAM_ITERATIONS
        } else {
            0
        }
    }

    /// A register cannot be indexed at run time, and compilers do not reliably unroll. So for a
    /// team that uses registers, this writes each loop over the variables out for its few places.
    pub fn unroll(self, source: String, variables: usize) -> String {
        if !self.in_registers() {
            return source;
        }
        let mut pieces = source.split(EACH_VARIABLE);
        let mut unrolled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let mut depth = 1;
            let end = piece.find(|c| {
                depth += i32::from(c == '{') - i32::from(c == '}');
                depth == 0
            });
            let (body, rest) =
                piece.split_at(end.expect("these loops are closed, and never nested") + 1);
            unrolled.extend(
                (0..self.places(variables)).map(|place| format!("{{ let j = {place}u;{body}")),
            );
            unrolled += rest;
        }
        unrolled
    }
}
