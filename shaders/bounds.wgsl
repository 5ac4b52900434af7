// Bounds for the default method. `src/cpu/bounds.rs` is the CPU's twin, and explains each step.

const LANDING = 1.0 - 1e-5;

struct Memory {
    reach: vec2f,
    step: f32,
    balance: f32,
}

var<private> memory: Memory;

fn recall() {
    open_slot();
    if BOUNDED {
        memory = Memory(vec2(load(MEMORY), load(MEMORY + 1u)), load(MEMORY + 2u), load(MEMORY + 3u));
    }
}

fn remember(is_kept: bool) {
    sync();
    if !is_kept {
        return;
    }
    if BOUNDED && keeps_scalars() {
        store(MEMORY, memory.reach.x);
        store(MEMORY + 1u, memory.reach.y);
        store(MEMORY + 2u, memory.step);
        store(MEMORY + 3u, memory.balance);
    }
    close_slot();
}

// A missing bound is stored as ±FAR.
fn bounds(j: u32) -> vec2f {
    return vec2(lower_bound(j), upper_bound(j));
}

fn room(j: u32, x: f32) -> vec2f {
    let ends = bounds(j);
    return select((ends - x) * over(1.0, width(j), 0.0), ends, abs(ends) == vec2(FAR));
}

fn snap(way: vec2f, role: f32) -> f32 {
    return select(select(0.0, way.y, role > 0.0), way.x, role < 0.0);
}

fn confine(command: Command, moves: bool) {
    var step = command.step;
    let shortens = moves && (command.accept == 0.0 || command.snap == 0.0);
    if anyone(shortens) {
        for (var j = member; j < N; j += stride(TEAM)) {
            let p = load(P + j);
            let way = abs(snap(room(j, load(X + j)), p));
            step = select(step, way / abs(p), shortens && way > 0.0 && way < step * abs(p));
        }
        step = -team_max(vec4(-step)).x;
    }
    if !moves {
        return;
    }
    for (var j = member; j < N; j += stride(TEAM)) {
        let x = load(X + j);
        let ends = bounds(j);
        let way = room(j, x) * LANDING;
        let moved = step * load(P + j);
        let inside = clamp(fma(moved, width(j), x), ends.x, ends.y);
        store(TRIAL + j, select(select(inside, ends.y, moved > way.y), ends.x, moved < way.x));
    }
    memory.step = step;
    memory.reach = command.reach;
}

fn gradient_norms(free_only: bool) -> vec2f {
    let scale = magnitudes(free_only);
    var squares = vec2(0.0);
    for (var j = member; j < N; j += stride(TEAM)) {
        let g = finite_part(counted(j, free_only)) / scale;
        squares += g * g;
    }
    return sqrt(team_sum(vec4(squares, 0.0, 0.0)).xy) * scale;
}

fn choose_free(report: ptr<function, Report>) {
    let is_new = memory.reach.x == 0.0;
    if anyone(is_new) {
        let norms = gradient_norms(false);
        if is_new {
            memory.reach = select(vec2(1.0), FIRST_REACH / norms, norms > vec2(1e-30));
            memory.balance = 0.5;
        }
    }
    var broken = 0.0;
    for (var j = member; j < N; j += stride(TEAM)) {
        let g = gradients(j);
        let finite = vec2(is_finite(g.x), is_finite(g.y));
        if !all(finite) {
            let on_bound = any(bounds(j) == vec2(load(TRIAL + j)));
            broken += f32(!on_bound || is_nan(g.x) || is_nan(g.y));
            let steep = select(vec2(INFINITE_SLOPE), vec2(-INFINITE_SLOPE), bitcast<vec2i>(g) < vec2(0));
            set_gradients(j, select(steep / memory.reach, g, finite));
        }
    }
    if team_sum(vec4(broken)).x > 0.0 {
        (*report).value.x = nan();
    }

    balance();
    let weights = vec2(memory.balance, 1.0 - memory.balance) * memory.reach;
    var slopes = vec4(0.0);
    var counts = vec4(0.0);
    for (var j = member; j < N; j += stride(TEAM)) {
        let g = gradients(j);
        let way = room(j, load(TRIAL + j));
        let wanted = -dot(weights, g);
        let role = select(f32(wanted >= way.y), -1.0, wanted <= way.x);
        let landing = snap(way, role);
        let released = role == 0.0 && any(way == vec2(0.0));
        slopes += vec4(g * abs(role) * load(P + j), g * landing);
        counts += vec4(landing * landing, abs(role - load(ROLE + j)), f32(released), 0.0);
        store(ROLE + j, role);
    }
    slopes = team_sum(slopes);
    counts = team_sum(counts);
    (*report).held_slope = slopes.xy;
    (*report).snap_slope = slopes.zw;
    (*report).snap_squared = counts.x;
    (*report).changed = counts.y;
    (*report).released = counts.z;
    (*report).reach = memory.reach;
    (*report).step = memory.step;
}

fn balance() {
    var low = 0.0;
    var high = 1.0;
    var settled = false;
    for (var round_count = 0u; round_count < BALANCE_PASSES; round_count++) {
        let share = memory.balance;
        var sums = vec4(0.0);
        for (var j = member; j < N; j += stride(TEAM)) {
            let g = gradients(j) * memory.reach;
            let way = room(j, load(TRIAL + j));
            let wanted = -dot(vec2(share, 1.0 - share), g);
            let apart = g.x - g.y;
            sums.x += apart * clamp(wanted, way.x, way.y);
            sums.y += select(0.0, apart * apart, wanted > way.x && wanted < way.y);
        }
        sums = team_sum(sums);
        low = select(low, share, sums.x > 0.0);
        high = select(high, share, sums.x < 0.0);
        let newton = clamp(share + over(sums.x, sums.y, sign(sums.x)), BALANCE_MARGIN, 1.0 - BALANCE_MARGIN);
        settled |= min(abs(newton - share), high - low) <= share * 2e-7;
        if !anyone(!settled) {
            return;
        }
        let better = select(0.5 * (low + high), newton, newton > low && newton < high);
        memory.balance = select(better, share, settled);
    }
}

fn residual() -> f32 {
    let norms = gradient_norms(true);
    var mixture = vec2(0.5);
    if norms.x + norms.y > 0.0 {
        mixture = norms.yx;
    } else if BOUNDED {
        mixture = vec2(memory.balance, 1.0 - memory.balance) * memory.reach;
    }
    mixture /= mixture.x + mixture.y;
    var sums = vec3(0.0);
    for (var j = member; j < N; j += stride(TEAM)) {
        let g = gradients(j);
        var slopes = vec3(g, dot(mixture, g)) * over(1.0, width(j), 0.0);
        if BOUNDED {
            let on = bounds(j) == vec2(load(TRIAL + j));
            slopes = select(slopes, min(slopes, vec3(0.0)), on.x);
            slopes = select(slopes, max(slopes, vec3(0.0)), on.y);
        }
        sums += slopes * slopes;
    }
    sums = team_sum(vec4(sums, 0.0)).xyz;
    return sqrt(min(min(sums.x, sums.y), sums.z));
}
