// One start's vectors: the move to a trial point, and the scalars reported from it.
// `src/cpu/vectors.rs` is the CPU's twin.

fn gradients(j: u32) -> vec2f {
    return vec2(load(G1 + j), load(G2 + j));
}

fn set_gradients(j: u32, g: vec2f) {
    store(G1 + j, g.x);
    store(G2 + j, g.y);
}

fn width(j: u32) -> f32 {
    if SCALED {
        return range_width(j);
    }
    return 1.0;
}

// Moves to the trial point and takes the new direction, if the command says so.
fn turn(command: Command) {
    if command.accept > 0.0 {
        for (var j = member; j < N; j += stride(TEAM)) {
            let x = load(TRIAL + j);
            let g = dot(command.g, gradients(j));
            var p = command.beta * load(P + j) - command.theta * g;
            if BOUNDED {
                p += snap(room(j, x), load(ROLE + j));
            }
            if SCALED {
                store(PREVIOUS + j, g);
            }
            store(X + j, x);
            store(P + j, p);
        }
    }
}

// A team that `moves` is false for only keeps its neighbours company.
fn move_to_trial(command: Command, moves: bool) {
    if BOUNDED {
        confine(command, moves);
    } else if moves {
        retry(command.step);
    }
}

fn retry(step: f32) {
    for (var j = member; j < N; j += stride(TEAM)) {
        store(TRIAL + j, fma(step * width(j), load(P + j), load(X + j)));
    }
}

// The gradients as the decisions see them: on the free variables alone, if so asked.
fn counted(j: u32, free_only: bool) -> vec2f {
    if BOUNDED && free_only {
        return select(vec2(0.0), gradients(j), load(ROLE + j) == 0.0);
    }
    return gradients(j);
}

fn finite_part(g: vec2f) -> vec2f {
    return select(vec2(0.0), g, vec2(is_finite(g.x), is_finite(g.y)));
}

// The largest element of each gradient. Dividing by it keeps squares within the range of f32.
fn magnitudes(free_only: bool) -> vec2f {
    var largest = vec2(1e-37);
    for (var j = member; j < N; j += stride(TEAM)) {
        largest = max(largest, abs(finite_part(counted(j, free_only))));
    }
    return team_max(vec4(largest, 0.0, 0.0)).xy;
}

// Measures the variables in widths.
fn prepare() {
    if !SCALED {
        return;
    }
    for (var j = member; j < N; j += stride(TEAM)) {
        set_gradients(j, select(vec2(0.0), gradients(j) * width(j), width(j) > 0.0));
    }
}

// Splits g2 = r g1 + q, and leaves q in place of g2. In f32 the first pass leaves a part along g1
// that is large beside q, so q is orthogonalised twice.
fn survey(value: vec2f) -> Report {
    var report: Report;
    report.value = value;
    prepare();
    if BOUNDED {
        choose_free(&report);
    }
    if RESIDUAL {
        report.residual = residual();
    }
    var scale = vec2(1.0);
    if SCALED {
        scale = magnitudes(true);
    }
    let inverse_scale = 1.0 / scale;

    var sums = vec4(0.0);
    for (var j = member; j < N; j += stride(TEAM)) {
        let g = counted(j, true) * inverse_scale;
        let z = over(load(TRIAL + j), width(j), 0.0);
        sums += vec4(g.x * g, z * z, 0.0);
    }
    sums = team_sum(sums);
    let inverse = select(0.0, 1.0 / sums.x, sums.x > 1e-37);
    let r = sums.y * inverse;
    var q_g1 = 0.0;
    for (var j = member; j < N; j += stride(TEAM)) {
        let g = counted(j, true) * inverse_scale;
        let q = fma(-r, g.x, g.y);
        q_g1 += q * g.x;
        // Storing it keeps a compiler from merging the two subtractions into one.
        store(G2 + j, q);
    }
    let r_rest = team_sum(vec4(q_g1)).x * inverse;
    var products = vec4(0.0);
    var previous = vec2(0.0);
    for (var j = member; j < N; j += stride(TEAM)) {
        let g = counted(j, true);
        let g1 = g.x * inverse_scale.x;
        let basis = vec2(g1, fma(-r_rest, g1, g.y));
        let p = load(P + j);
        products += vec4(basis * p, basis.y * basis.y, p * p);
        if SCALED {
            previous += basis * load(PREVIOUS + j);
        }
        if BOUNDED {
            store(G1 + j, g.x);
        }
        store(G2 + j, basis.y * scale.y);
    }
    products = team_sum(products);

    let lengths = sqrt(vec2(sums.x, products.z));
    let inverses = vec2(inverse * lengths.x, over(1.0, lengths.y, 0.0));
    report.norm = lengths.x * scale.x;
    report.along = (r + r_rest) * lengths.x * scale.y;
    report.across = lengths.y * scale.y;
    report.p = products.xy * inverses;
    report.p_squared = products.w;
    report.size = sqrt(sums.z);
    if SCALED {
        report.previous = team_sum(vec4(previous, 0.0, 0.0)).xy * inverses;
    }
    return report;
}
