//! The typed numeric programs of `programs/`, with the same algorithms, sizes and results.
//! Indices are checked, as they are in Lisp. Run with the name of one.

use std::ffi::c_long;
use std::hint::black_box;

unsafe extern "C" {
    /// The processor time of this process, which POSIX gives in microseconds.
    safe fn clock() -> c_long;
}

fn bounded(real: f64, imaginary: f64) -> bool {
    let (mut x, mut y) = (0.0, 0.0);
    for _ in 0..200 {
        (x, y) = (x * x - y * y + real, 2.0 * x * y + imaginary);
        if x * x + y * y > 4.0 {
            return false;
        }
    }
    true
}

fn mandelbrot() -> u64 {
    let mut count = 0;
    for row in 0..black_box(1200) {
        for column in 0..1200 {
            let (x, y) = (f64::from(column) / 600.0, f64::from(row) / 600.0);
            count += u64::from(bounded(x - 1.5, y - 1.0));
        }
    }
    count
}

fn matrices() -> u64 {
    let size = black_box(200);
    let matrix = |modulus: usize| -> Vec<f64> {
        let entry = |index: usize| ((index / size + 3 * (index % size)) % modulus) as f64;
        (0..size * size).map(entry).collect()
    };
    let (left, right, mut product) = (matrix(7), matrix(11), matrix(1));
    for _ in 0..30 {
        for row in 0..size {
            for column in 0..size {
                let mut sum = 0.0;
                for index in 0..size {
                    sum += left[row * size + index] * right[index * size + column];
                }
                product[row * size + column] = sum;
            }
        }
        black_box(&mut product);
    }
    product.iter().step_by(size + 1).sum::<f64>().round() as u64
}

struct Body {
    place: [f64; 3],
    velocity: [f64; 3],
    mass: f64,
}

fn advance(bodies: &mut [Body], step: f64) {
    for i in 0..bodies.len() {
        for j in i + 1..bodies.len() {
            let gap = [0, 1, 2].map(|axis| bodies[i].place[axis] - bodies[j].place[axis]);
            let square = gap[0] * gap[0] + gap[1] * gap[1] + gap[2] * gap[2];
            let scale = step / (square * square.sqrt());
            let (pull, push) = (bodies[j].mass * scale, bodies[i].mass * scale);
            for (axis, distance) in gap.into_iter().enumerate() {
                bodies[i].velocity[axis] -= distance * pull;
                bodies[j].velocity[axis] += distance * push;
            }
        }
    }
    for body in bodies {
        for (place, velocity) in body.place.iter_mut().zip(body.velocity) {
            *place += step * velocity;
        }
    }
}

fn n_body() -> u64 {
    let mut bodies = vec![Body {
        place: [0.0; 3],
        velocity: [0.0; 3],
        mass: 1.0,
    }];
    bodies.extend((1..=black_box(4)).map(f64::from).map(|number| Body {
        place: [number * number, 0.0, number * number / 50.0],
        velocity: [0.0, 1.0 / number, 0.0],
        mass: 1e-5,
    }));
    for _ in 0..1_500_000 {
        advance(&mut bodies, 1e-3);
    }
    let spread: f64 = bodies.iter().map(|body| body.place[0].abs()).sum();
    (1e6 * spread).round() as u64
}

fn count_primes(limit: usize) -> u64 {
    let mut composite = vec![0u8; limit];
    let mut count = 0;
    for candidate in 2..limit {
        if composite[candidate] == 0 {
            let mut multiple = candidate * candidate;
            while multiple < limit {
                composite[multiple] = 1;
                multiple += candidate;
            }
            count += 1;
        }
    }
    count
}

fn sieve() -> u64 {
    (0..80).map(|_| count_primes(black_box(1_000_000))).sum()
}

fn words() -> u64 {
    let (mut state, mut sum) = (88172645463325252u64, 0u64);
    for _ in 0..black_box(150_000_000) {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        sum = sum.wrapping_add(state.wrapping_mul(2685821657736338717));
    }
    sum
}

fn main() {
    let name = std::env::args().nth(1).unwrap_or_default();
    let (kernel, expected): (fn() -> u64, u64) = match name.as_str() {
        "mandelbrot" => (mandelbrot, 549296),
        "matrices" => (matrices, 599997),
        "n-body" => (n_body, 9539909),
        "sieve" => (sieve, 6279840),
        "words" => (words, 14944064436677354486),
        _ => panic!("there is no kernel named {name:?}"),
    };
    for _ in 0..2 {
        let start = clock();
        assert_eq!(black_box(kernel)(), expected, "the result of {name}");
        println!("microseconds {name} {}", clock() - start);
    }
}
