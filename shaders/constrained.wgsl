// Wraps a user's WGSL model that has constraints; `src/evaluate/wgsl.rs` joins the two. A `$` marks a
// name that gets a prefix, so that the user may use any. The constants, `$parameter` and `$output` are
// generated.

var<private> $slopes: array<vec2f, $N>;
// What each constraint's gradient is multiplied by.
var<private> $factors: array<f32, $VALUES>;
var<private> $penalty: f32;

fn $set_gradient(i: u32, slopes: vec2f) {
    if $OBJECTIVES && i < $N {
        $slopes[i] = slopes * $SIGNS;
    }
}

fn set_constraint(k: u32, value: f32) {
    if k >= $VALUES {
        return;
    }
    $output(k, value);
    let y = $parameter(2u + k);
    var v = y;
    if $AUGMENTED {
        let rho = $parameter(2u + $VALUES + k);
        let shifted = y + rho * value;
        v = select(shifted, 0.0, !$EQUALITIES[k] && shifted < 0.0);
        $penalty -= (v - y) * (v - y) / (2.0 * rho);
    }
    $factors[k] = v;
    $penalty += select(v * value, 0.0, v == 0.0);
}

fn set_constraint_gradient(k: u32, i: u32, slope: f32) {
    if k < $VALUES && i < $N && $factors[k] != 0.0 {
        $slopes[i] += $factors[k] * slope * vec2($parameter(0u), $parameter(1u));
    }
}

fn objectives() -> vec2f {
    $slopes = array<vec2f, $N>();
    $factors = array<f32, $VALUES>();
    $penalty = 0.0;
    let own = $objectives() * $SIGNS;
    constraints();
    for (var i = 0u; i < $N; i++) {
        set_gradient(i, $slopes[i]);
    }
    return own + $penalty * vec2($parameter(0u), $parameter(1u));
}
