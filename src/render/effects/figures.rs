//! Backgrounds made of things that move over black.

use super::stage::{Stage, bounce, dice, wave};
use crate::render::Rgb;

pub fn checkerboard(stage: &mut Stage) {
    let side = (stage.width.min(stage.height) / 4).max(4);
    let shift = (stage.phase * 2.0 * side as f32) as i32;
    let color = stage.palette.cycle(stage.phase);
    for row in -2..=stage.height / side {
        for column in (-2..=stage.width / side).filter(|column| (row + column) % 2 == 0) {
            stage.block((column * side + shift, row * side + shift), (side, side), color, 0.45);
        }
    }
}

/// Lamps run round the edge, as on a theatre's sign.
pub fn chase(stage: &mut Stage) {
    let (right, bottom) = (stage.width - 1, stage.height - 1);
    let edge = (0..right).map(|x| (x, 0)).chain((0..bottom).map(|y| (right, y)));
    let edge = edge.clone().chain(edge.map(|(x, y)| (right - x, bottom - y)));
    let length = 2.0 * (right + bottom) as f32;
    let lamps = (length / 5.0).round();
    for (step, (x, y)) in edge.enumerate() {
        let round = step as f32 / length;
        let glow = (round * lamps - 4.0 * stage.phase).rem_euclid(1.0);
        stage.dot(x, y, stage.palette.cycle(round), glow.powi(3));
    }
}

pub fn matrix(stage: &mut Stage) {
    for x in (0..stage.width).step_by(2) {
        let [start, pace, length] = dice(x);
        let tail = 3 + (stage.height as f32 * (0.2 + 0.4 * length)) as i32;
        let (_, fallen) = stage.repeat(1 + (pace * 2.0) as i32, start);
        let head = (fallen * (stage.height + tail + 2) as f32) as i32 - 1;
        let color = stage.palette.pick(x as usize / 2);
        for behind in 1..=tail {
            let [shimmer] = dice(x * 1031 + head - behind);
            let fade = 1.0 - behind as f32 / (tail + 1) as f32;
            stage.dot(x, head - behind, color, fade * (0.4 + 0.3 * shimmer));
        }
        stage.dot(x, head, color.mix(Rgb::WHITE, 120), 0.85);
    }
}

pub fn stars(stage: &mut Stage) {
    let (width, height) = stage.extent();
    for star in 0..6 + stage.width * stage.height / 28 {
        let [start, size] = dice(-1 - star);
        let (cycle, age) = stage.repeat(1 + star % 2, start);
        let [x, y] = dice(star * 2 + cycle);
        let (x, y) = ((x * width) as i32, (y * height) as i32);
        let (color, glow) = (stage.palette.pick(star as usize), bounce(age).powi(2));
        stage.dot(x, y, color, glow);
        if size > 0.85 {
            for (dx, dy) in [(-1, 0), (1, 0), (0, -1), (0, 1)] {
                stage.dot(x + dx, y + dy, color, glow - 0.55);
            }
        }
    }
}

pub fn fireworks(stage: &mut Stage) {
    /// The part of a rocket's life that it spends climbing.
    const CLIMB: f32 = 0.25;
    let (width, height) = stage.extent();
    let rockets = (stage.width / stage.height).clamp(3, 10);
    let reach = (0.36 * width.min(height)).max(5.0);
    let sparks = (reach * 2.4) as i32;
    for rocket in 0..rockets {
        let (cycle, age) = stage.repeat(2, (rocket as f32 * 0.618).fract());
        let [x, y] = dice(rocket * 2 + cycle);
        let (x, y) = ((rocket as f32 + 0.2 + 0.6 * x) / rockets as f32 * width, (0.25 + 0.25 * y) * height);
        if age < CLIMB {
            let y = (height + (y - height) * age / CLIMB) as i32;
            stage.dot(x as i32, y, Rgb([255, 220, 160]), 0.9);
            stage.dot(x as i32, y + 1, Rgb([255, 120, 0]), 0.4);
            continue;
        }
        let age = (age - CLIMB) / (1.0 - CLIMB);
        let color = stage.palette.pick((rocket + cycle * rockets) as usize);
        let (radius, sag) = (reach * (1.0 - (1.0 - age).powi(3)), 0.3 * reach * age * age);
        for spark in 0..sparks {
            let angle = spark as f32 / sparks as f32;
            for (part, glow) in [(0.5, 0.3), (0.8, 0.55), (1.0, 1.0)] {
                let (dx, dy) = (part * radius * wave(angle), part * radius * wave(angle + 0.25) + sag);
                stage.dot((x + dx).floor() as i32, (y + dy).floor() as i32, color, glow * (1.0 - age * age));
            }
        }
    }
}

/// A rally between two bats.
pub fn ball(stage: &mut Stage) {
    let (width, height) = stage.extent();
    let side = (stage.height.min(stage.width) / 14).max(1);
    let (bat, room) = (3 * side, height - side as f32);
    let x = side + (bounce(2.0 * stage.phase) * (width - 3.0 * side as f32)).round() as i32;
    let y = bounce(5.0 * stage.phase + 0.2) * room;
    let nearness = bounce(2.0 * stage.phase);
    for (player, left, attention) in [(1, 0, 1.0 - nearness), (3, stage.width - side, nearness)] {
        let top = (room / 2.0 + (y - room / 2.0) * attention).round() as i32 - side;
        let top = top.min(stage.height - bat).max(0);
        stage.block((left, top), (side, bat), stage.palette.pick(player), 0.9);
    }
    stage.block((x, y.round() as i32), (side, side), Rgb::WHITE, 0.9);
}

/// A ball knocks bricks out of a wall, and they grow back.
pub fn bricks(stage: &mut Stage) {
    const HITS: i32 = 8;
    let (width, height) = stage.extent();
    let (rows, pitch) = if stage.height < 16 { (2, 1) } else { (stage.height / 8, 2) };
    let wall = rows * pitch;
    let ball_x = |phase: f32| (bounce(3.0 * phase + 0.1) * (width - 1.0)).round() as i32;
    for row in 0..rows {
        for column in 0..=stage.width / 4 {
            let hits = (0..HITS).map(|hit| hit as f32 / HITS as f32);
            let hits = hits.filter(|&when| row == rows - 1 && ball_x(when) / 4 == column);
            let since = hits.map(|when| (stage.phase - when).rem_euclid(1.0)).fold(1.0, f32::min);
            let grown = (8.0 * (since - 0.4)).clamp(0.0, 1.0);
            stage.block((column * 4, row * pitch), (3, 1), stage.palette.pick(row as usize), 0.55 * grown);
        }
    }
    let x = ball_x(stage.phase);
    let y = wall + (bounce(HITS as f32 * stage.phase) * (height - 2.0 - wall as f32)).round() as i32;
    stage.dot(x, y, Rgb::WHITE, 0.9);
    stage.block(((x - 2).min(stage.width - 5).max(0), stage.height - 1), (5, 1), Rgb::WHITE, 0.5);
}

/// A snake winds along a closed track, after an apple that moves on when it is reached.
pub fn snake(stage: &mut Stage) {
    let (right, bottom) = ((stage.width - 2).max(1), (stage.height - 2).max(1));
    let (third, half) = (stage.width / 3, stage.height / 2);
    let (far, upper) = (stage.width - 1 - third, (half - 1 - stage.height / 8).max(1));
    let corners = [(third, 1), (third, upper), (far, upper), (far, 1), (right, 1), (right, bottom)];
    let way_back = [(far, bottom), (far, half), (third, half), (third, bottom), (1, bottom), (1, 1)];
    let (mut track, mut at) = (vec![(1, 1)], (1, 1));
    for corner in corners.into_iter().chain(way_back) {
        while at != corner {
            at = (at.0 + (corner.0 - at.0).signum(), at.1 + (corner.1 - at.1).signum());
            track.push(at);
        }
    }
    let steps = (track.len() - 1).max(1);
    let (head, length) = ((stage.phase * steps as f32) as usize, steps / 5);
    let (x, y) = track[((stage.phase * 4.0) as usize + 1) * steps / 4 % steps];
    stage.dot(x, y, Rgb([255, 30, 20]), 0.9);
    for behind in 0..=length {
        let (x, y) = track[(head + steps - behind) % steps];
        let along = behind as f32 / (length + 1) as f32;
        stage.dot(x, y, stage.palette.cycle(along), 0.9 - 0.65 * along);
    }
}

/// Two eyes look about and blink.
pub fn eyes(stage: &mut Stage) {
    const GLANCES: [(f32, f32); 6] =
        [(0.0, 0.0), (-1.0, 0.0), (1.0, 0.0), (0.6, -0.7), (-0.6, 0.7), (0.0, 0.0)];
    let (width, height) = stage.extent();
    let radius = (height / 2.0).min(width / 4.0 - 0.5).max(1.0);
    let (glance, age) = stage.repeat(GLANCES.len() as i32, 0.0);
    let (from, to) = (GLANCES[glance as usize], GLANCES[(glance as usize + 1) % GLANCES.len()]);
    let turned = ((age - 0.8) * 5.0).max(0.0);
    let look = |from: f32, to: f32| 0.4 * radius * (from + (to - from) * turned);
    for side in [-1.0, 1.0] {
        let (x, y) = (width / 2.0 + side * (radius + 1.0), height / 2.0);
        let pupil = (x + look(from.0, to.0), y + look(from.1, to.1));
        stage.disc((x, y), radius, Rgb::WHITE, 0.55);
        stage.disc(pupil, 0.55 * radius, stage.palette.cycle(stage.phase), 1.0);
        stage.disc(pupil, 0.28 * radius, Rgb::BLACK, 1.0);
    }
    let shut = (1.0 - (stage.phase - 0.9).abs() * 40.0).max(0.0);
    let lid = (height / 2.0 - radius + shut * (2.0 * radius - 1.0)) as i32;
    stage.block((0, 0), (stage.width, lid), Rgb::BLACK, 1.0);
}
