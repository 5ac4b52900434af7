// Wraps a user's WGSL model that has constraints; `src/relax/wgsl.rs` joins the two. A `$` marks a
// name that gets a prefix, so that the user may use any. The constants, and `$setting`, are generated.

var<private> $slopes: array<vec2f, $N>;
// What each constraint's gradient is multiplied by.
var<private> $pulls: array<f32, $VALUES>;
var<private> $penalty: f32;

fn $set_gradient(i: u32, slopes: vec2f) {
    if i < $N {
        $slopes[i] = slopes * $SIGNS;
    }
}

fn set_constraint(k: u32, value: f32) {
    if k >= $VALUES {
        return;
    }
    let y = $setting($MULTIPLIERS[k]);
    let rate = $setting($RATES[k]);
    let shifted = y + rate * value;
    let v = select(shifted, 0.0, !$EQUALITIES[k] && shifted < 0.0);
    $pulls[k] = v;
    $penalty += select(v * value, 0.0, v == 0.0) - (v - y) * (v - y) / (2.0 * rate);
    // This lies past the gradient, and so does nothing, if the settings are built in.
    set_gradient($N + $MULTIPLIERS[k], vec2(value, 0.0));
}

fn set_constraint_gradient(k: u32, i: u32, slope: f32) {
    if k < $VALUES && i < $N && $pulls[k] != 0.0 {
        $slopes[i] += $pulls[k] * slope * vec2($setting(0u), $setting(1u));
    }
}

fn objectives() -> vec2f {
    $slopes = array<vec2f, $N>();
    $pulls = array<f32, $VALUES>();
    $penalty = 0.0;
    let own = $objectives() * $SIGNS;
    if $CONSTRAINED {
        constraints();
    }
    for (var i = 0u; i < $N; i++) {
        set_gradient(i, $slopes[i]);
    }
    return own + $penalty * vec2($setting(0u), $setting(1u));
}
