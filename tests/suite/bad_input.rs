use crate::files::{Lod, Vst, dem};
use crate::program::{Folder, Ran};

#[test]
fn a_file_cut_anywhere_is_refused_with_its_name_and_the_offset() {
    for bytes in [Vst::square().bytes(), dem(9, 9, |x, _| x)] {
        for keep in [20, 60, 2000, bytes.len() - 100, bytes.len() - 1] {
            Folder::with("cut", &bytes[..keep]).refuses("info cut", &["cut: ", "byte "]);
        }
    }
}

#[test]
fn a_count_beyond_the_file_is_refused() {
    for offset in [28, 32] {
        let mut bytes = Vst::square().bytes();
        bytes[offset..offset + 4].copy_from_slice(&i32::MAX.to_le_bytes());
        Folder::with("big.vst", bytes).refuses("info big.vst", &["big.vst", "byte ", "2147483647"]);
    }
}

#[test]
fn a_bad_index_in_a_later_level_costs_only_its_patch() {
    let levels = vec![Lod::of(9.0, &[&[0, 1, 2]]), Lod::of(0.0, &[&[0, 1, 77]])];
    let folder = Vst {
        levels,
        ..Vst::square()
    }
    .in_folder();
    let found = folder.json("pick site.vst --at 1,3");
    assert!(
        found["hits"][0].is_object() && found["warnings"].to_string().contains("index 77"),
        "{found}"
    );
    assert_eq!(folder.run("check site.vst").status, 1);
}

#[test]
fn a_vertex_that_is_not_a_number_costs_only_its_triangles() {
    let mut file = Vst::square();
    file.vertices[3][4] = f32::NAN;
    let found = file.in_folder().json("pick site.vst --at 1,3 --at 3,1");
    assert!(found["hits"][0].is_object() && found["hits"][1].is_null());
    assert!(found["warnings"][0].as_str().unwrap().contains("byte "));
}

#[test]
fn a_missing_texture_is_a_warning_and_the_terrain_is_lit() {
    let folder = Folder::with("site.vst", Vst::square().bytes());
    let picture = folder.render("site.vst --size 40x40");
    assert!(
        picture.json["warnings"][0]
            .as_str()
            .unwrap()
            .contains("corners.png")
    );
    assert!(
        picture.pixels[(20, 20)]
            .0
            .iter()
            .all(|value| (120..240).contains(value))
    );
    folder.refuses("render site.vst --strict -o strict.png", &["--strict"]);
    assert!(!folder.path("strict.png").exists());
}

#[test]
fn what_stands_in_for_data_is_named() {
    Folder::with("a.vst", "version https://git-lfs.github.com/spec/v1\n")
        .refuses("info a.vst", &["a.vst", "Git LFS"]);
    Folder::with("a.vst", "<!DOCTYPE html><p>404").refuses("info a.vst", &["a.vst", "web page"]);
    Folder::new().refuses("info absent.vst", &["absent.vst"]);
}

#[test]
#[cfg(target_os = "linux")]
fn with_no_adapter_or_no_display_the_message_says_what_to_do() {
    let folder = Vst::square().in_folder();
    let mut render = folder.command("render site.vst --backend vulkan -o out.png");
    let ran = Ran::of(
        render
            .env("VK_ICD_FILENAMES", "none.json")
            .env("VK_DRIVER_FILES", "none.json"),
    );
    assert!(
        ran.status == 2 && ran.stderr.contains("mesa-vulkan-drivers"),
        "{}",
        ran.stderr
    );
    let ran = Ran::of(
        folder
            .command("site.vst")
            .env_remove("DISPLAY")
            .env_remove("WAYLAND_DISPLAY"),
    );
    assert!(
        ran.status == 2 && ran.stderr.contains("eyepoint render"),
        "{}",
        ran.stderr
    );
}
