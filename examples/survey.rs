//! Measures across a data set along the middle of its diagonal, and draws its slopes.
//!
//! `cargo run --release --example survey -- PATH OUT.png`

use eyepoint::Terrain;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, picture] = &arguments[..] else {
        return Err("give a data set, and a PNG to write".into());
    };
    let terrain = Terrain::open(&[path], &["--shading", "slope"])?;

    let layer = terrain.describe()?.remove(0);
    let [min, max, up]: [[f64; 3]; 3] = serde_json::from_value(serde_json::json!([
        layer["bounds"]["min"],
        layer["bounds"]["max"],
        layer["up"]
    ]))?;
    let mut ends: Vec<[f64; 3]> = Vec::new();
    for share in [0.4, 0.6] {
        let above =
            [0, 1, 2].map(|axis| min[axis] + share * (max[axis] - min[axis]) + 1e4 * up[axis]);
        ends.push(
            terrain
                .pick(above, up.map(|part| -part))?
                .ok_or("there is no ground there")?,
        );
    }
    println!(
        "{}: {:#}",
        layer["name"],
        terrain.measure("distance", &ends)?
    );

    std::fs::write(picture, terrain.render()?)?;
    for warning in terrain.warnings().iter() {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
