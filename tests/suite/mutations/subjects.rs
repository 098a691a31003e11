//! A small, sound file for every parser, with as many of its format's parts as fit.

use std::io::Cursor;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::files::{BLUE, GREEN, Lod, RED, Vst, WHITE, dds, dem, performer, png};
use crate::image_files::in_every_encoding;
use crate::opc_files::{aara, corner_coordinates, grid, square};
use crate::program::Folder;

#[derive(Serialize, Deserialize)]
pub struct Subject {
    /// What is damaged.
    pub file: String,
    /// What is opened.
    pub open: String,
}

impl Subject {
    pub fn alone(file: &str) -> Self {
        Self {
            file: file.to_owned(),
            open: file.to_owned(),
        }
    }

    pub fn commands(&self) -> Vec<String> {
        let (open, rays) = (
            &self.open,
            "--ray 1,3,900,0,0,-1 --ray 1,900,1,0,-1,0 --pixel 8,8 --size 16x16 --pick-radius 3",
        );
        match &*self.file {
            table @ ("points.csv" | "survey.csv") => vec![format!("pick {open} --points {table}")],
            file if file.ends_with(".las") => vec![
                format!("check {open}"),
                format!("pick {open} {rays}"),
                format!("convert {open} -o out.copc.laz"),
            ],
            file @ ("axis.xml" | "axis.csv") => vec![format!(
                "measure deviation {open} --alignment {file} --profile ring.dxf --report out.html"
            )],
            file @ ("ring.dxf" | "ring.csv") => vec![format!(
                "measure deviation {open} --alignment axis.csv --profile {file} --report out.html"
            )],
            "a.pgw" => vec![format!("pick {open} --imagery a.png --at 120,182")],
            "slope.asc" | "slope.prj" | "pds3.lbl" | "pds4.xml" | "slope.cub" | "slope.tif" => {
                vec![
                    format!("info {open} --scan"),
                    format!("pick {open} --at 120,182 --pixel 8,8 --size 16x16"),
                ]
            }
            file if file.starts_with("indexed") => {
                vec![format!("pick {open} {rays} --index-above 0")]
            }
            "xyz.vic" | "xyz.img" => vec![
                format!("info {open} --scan"),
                format!("pick {open} {rays} --image-pixel 3,3"),
                format!("convert {open} -o out.vst"),
            ],
            "views.toml" => vec!["test views.toml".to_owned()],
            "a.eyepoint.toml" => {
                vec![
                    format!("pick {open} {rays}"),
                    format!("measure saved {open}"),
                    format!("info {open}"),
                ]
            }
            _ => vec![
                format!("info {open} --scan"),
                format!("check {open}"),
                format!("pick {open} {rays}"),
            ],
        }
    }
}

pub const VRML: &str = r#"#VRML V2.0 utf8
# Gelände
PROTO Block [ field SFVec3f size 2 2 2 exposedField MFNode more [] eventIn SFBool go ] { Group { children [ Shape { geometry Box { size IS size } } Group { children IS more } ] } }
EXTERNPROTO Far [ field SFFloat f ] "gone.wrl#Far"
Viewpoint { position 0 9 9 orientation 1 0 0 -0.7 fieldOfView 0.8 description "above" }
DEF tall Block { size 2 6 2 more Shape { geometry Sphere { radius 1.5 } } }
DEF moved Transform { translation 10 1 0 rotation 0 1 0 0.5 scale 1 0.5 1 center 1 0 0 children USE tall }
LOD { range [20] center 1 0 1 level [ Shape { appearance Appearance { material Material { diffuseColor 1 0.5 0 }
  texture PixelTexture { image 2 1 3 0xff0000 0x00ff00 } textureTransform TextureTransform { scale 2 2 } }
  geometry IndexedFaceSet { convex FALSE creaseAngle 0.5 coordIndex [0 1 2 3 4 -1 0 1 2] coord DEF c Coordinate { point [0 4 0, 0 4 4, 4 4 4, 1 4 2, 4 4 0] }
    texCoord TextureCoordinate { point [0 0, 0 1, 1 1, 0.2 0.5, 1 0] } } }
  Shape { geometry ElevationGrid { xDimension 3 zDimension 2 xSpacing 2 height [0 1 0 1 0 1] color Color { color [1 0 0, 0 1 0] } colorPerVertex FALSE } } ] }
Switch { whichChoice 0 choice Shape { geometry Extrusion { spine [0 0 0, 0 1 0, 1 2 0] scale [1 1, 2 2] orientation 0 1 0 1 } } }
Shape { geometry IndexedLineSet { coord USE c coordIndex [0 1 2 -1] } } Shape { geometry PointSet { coord USE c } }
Billboard { children [ Shape { geometry Cone { height 3 } } Shape { geometry Cylinder { top FALSE } } ] }
DEF s Script { url "javascript:" field SFInt32 n 7 eventOut SFVec3f to } ROUTE s.to TO moved.set_translation
"#;

const VRML_1: &str = r#"#VRML V1.0 ascii
Separator { ShapeHints { vertexOrdering CLOCKWISE faceType UNKNOWN_FACE_TYPE creaseAngle 0.5 } Material { diffuseColor [1 0 0, 0 1 0] }
  MaterialBinding { value PER_FACE } Coordinate3 { point [0 1 0, 0 1 4, 4 1 0, 4 1 4] } Texture2 { filename "a.png" }
  TextureCoordinate2 { point [0 0, 0 1, 1 0, 1 1] } Transform { translation 0 2 0 }
  Separator { Rotation { rotation 0 1 0 0.1 } DEF face IndexedFaceSet { coordIndex [0, 1, 2, -1, 1, 3, 2] textureCoordIndex [0, 1, 2, -1, 1, 3, 2] } }
  Group { Scale { scaleFactor 2 2 2 } USE face } }
"#;

pub const PLY: &str = "ply\nformat ascii 1.0\ncomment Gelände\nelement vertex 4\nproperty double x\nproperty double y\nproperty double z\n\
    property uchar red\nproperty uchar green\nproperty uchar blue\nelement face 2\nproperty list uchar int vertex_indices\n\
    element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n\
    0 0 0.5 255 0 0\n4 0 1.5 0 255 0\n4 4 1.5 0 0 255\n0 4 0.5 9 9 9\n4 0 1 2 3\n3 0 1 2\n0 2\n";

/// As MeshLab saves one, with strips besides.
pub const TEXTURED_PLY: &str = "ply\nformat ascii 1.0\ncomment TextureFile a.png\nelement vertex 4\nproperty float x\nproperty float y\n\
    property float z\nproperty float red\nproperty float green\nproperty float blue\nelement face 2\nproperty list uchar int vertex_indices\n\
    property list uchar float texcoord\nproperty int texnumber\nproperty uchar red\nproperty uchar green\nproperty uchar blue\n\
    element tristrips 1\nproperty list int int vertex_indices\nend_header\n\
    0 0 0.5 1 0 0\n4 0 1.5 0 1 0\n4 4 1.5 0 0 1\n0 4 0.5 0.5 0.5 0.5\n\
    3 0 1 2 6 0 0 1 0 1 1 0 9 9 9\n3 0 2 3 0 -1 200 9 9\n8 0 1 3 2 -1 0 1 2\n";

const SURVEY_TABLE: &str = "Survey of 3 May\n# Gelände\nPoint;Easting [mm];Northing (m)\n---;---;---\n\
    \"a;b\";1.500,5;2,25 m\nc;3 000;(1)\nTotal;4.500,5;1,25\n";

pub const OBJ: &str = "# Gelände\nmtllib a.mtl\nv 0 0 0.5\nv 4 0 1.5 1 0 0\nv 4 4 1.5\nv 0 4 0.5\nvt 0 0\nvt 1 1\nvn 0 0 1\nusemtl rock\n\
    f 1/1/1 2/2/1 -2/2/1 4/1/1\nl 1 3\np 2\n";

pub const SCENE: &str = "# An eyepoint scene.\nversion = 1\npaths = [\"a.ply\"]\n[settings]\nclip = [[-1.0, 0.0, 0.0, 9.0]]\nexaggeration = 2.0\n\
    contours = 0.5\nfov = 40.0\nsun = [10.0, 20.0]\nlod = 0\nmax-edge = 50.0\n\
    [[bookmark]]\nname = \"b\"\neye = [2.0, 2.0, 9.0]\ntarget = [2.0, 2.0, 0.0]\nup = [0.0, 1.0, 0.0]\nfov = 45.0\northo = 5.0\n\
    [[measurement]]\nname = \"Gelände\"\nkind = \"profile\"\npoints = [[1.0, 1.0, 0.75], [3.0, 2.0, 1.25]]\noptions.samples = 9\n\
    [[measurement]]\nname = \"v\"\nkind = \"volume\"\npoints = [[1.0, 1.0, 0.5], [3.0, 1.0, 1.0], [2.0, 3.0, 1.0]]\n\
    [[measurement]]\nname = \"s\"\nkind = \"section\"\noptions.plane = [1.0, 0.0, 0.0, -2.0]\noptions.radius = 2.0\n\
    [[measurement]]\nname = \"t\"\nkind = \"thickness\"\npoints = [[0.0, 0.0, 0.0], [1.0, 0.0, -0.4]]\noptions.dip = 12.0\noptions.dip-direction = 80.0\n";

pub const SUITE: &str = "version = 1\n# Gelände\n[defaults]\nsize = \"16x12\"\n[[view]]\nname = \"one\"\npaths = [\"a.ply\"]\neye = [2, 2, 9]\n\
    threshold = 0.1\noverlay = [\"legend\"]\n";

pub const MANIFEST: &str = r#"{
"format": "quantized-mesh-1.0", "version": "1.0", "scheme": "tms", "projection": "EPSG:4326", "maxzoom": 3, "attribution": "Gelände",
"tiles": ["{z}/{x}/{y}.terrain?v={version}"], "extensions": ["octvertexnormals", "watermask", "metadata"], "metadataAvailability": 2,
"bounds": [-180, -90, 180, 90],
"available": [[{"startX": 0, "startY": 0, "endX": 1, "endY": 0}], [{"startX": 0, "startY": 0, "endX": 0, "endY": 0}]]
}"#;

pub const PATCH: &str = "<?xml version=\"1.0\"?>\n<!-- Gelände -->\n<Aardvark><Patch><GeometryType>QuadList</GeometryType><TagList><Tag>a</Tag></TagList>\n\
    <Local2Global>[[1,0,0,0],[0,1,0,0],[0,0,1,0.5],[0,0,0,1]]</Local2Global><GlobalBoundingBox>[[0,0,0],[4,4,1]]</GlobalBoundingBox>\n\
    <Positions>p.aara</Positions><Indices>i.aara</Indices><Offsets>o.aara</Offsets><Colors>c.aara</Colors><Normals>n.aara</Normals>\n\
    <Coordinates><PatchCoordinates>uv.aara</PatchCoordinates><DiffuseColor1Coordinates>uv.aara</DiffuseColor1Coordinates></Coordinates>\n\
    <Textures><DiffuseColor1Texture>Pyramid/a.png</DiffuseColor1Texture><DiffuseColor1Weights>w.aara</DiffuseColor1Weights>\
    <DiffuseColor2Texture>Pyramid/a.png</DiffuseColor2Texture></Textures>\n\
    <Cameras><DiffuseColor2Camera>[[1,0,0,-2],[0,0,1,-1],[0,1,0,-2.1],[0,1,0,-2]]</DiffuseColor2Camera></Cameras></Patch></Aardvark>\n";

/// Two triangles, with every extension.
fn tile() -> Vec<u8> {
    let numbers = |values: &[f64]| {
        values
            .iter()
            .flat_map(|value| value.to_le_bytes())
            .collect::<Vec<u8>>()
    };
    let shorts = |values: &[u16]| bytemuck::cast_slice::<u16, u8>(values).to_vec();
    let extension =
        |id: u8, data: &[u8]| [&[id][..], &(data.len() as u32).to_le_bytes(), data].concat();
    let below = br#"{"available":[[{"startX":0,"startY":0,"endX":0,"endY":0}]]}"#;
    [
        numbers(&[0.0, -6e6, 0.0]),
        [0f32, 900.0].map(f32::to_le_bytes).concat(),
        numbers(&[0.0, -3e6, 0.0, 9e6, 0.0, -9.0, 0.0]),
        shorts(&[
            4, 0, 0, 65_534, 0, 65_533, 0, 0, 65_534, 0, 0, 900, 900, 900,
        ]),
        shorts(&[2, 0, 0, 0, 0, 3, 1, 0]),
        shorts(&[2, 0, 0, 3, 2, 0, 0, 1, 2, 0, 1, 2, 2, 0, 2, 3]),
        extension(1, &[128, 9, 128, 9, 128, 9, 128, 9]),
        extension(2, &[255]),
        extension(
            4,
            &[&(below.len() as u32).to_le_bytes()[..], below].concat(),
        ),
    ]
    .concat()
}

fn wedge(big_endian: bool, site: Option<&str>) -> Vec<u8> {
    let levels = vec![
        Lod::of(9.0, &[&[0, 1, 2]]),
        Lod {
            points: vec![3],
            ..Lod::of(0.0, &[&[0, 1, 2], &[1, 2, 3]])
        },
    ];
    let placement = "eyep = 1\nup = 0,0,1\norigin = 0,0,2\n";
    let mut bytes = Vst {
        big_endian,
        levels,
        texture: "a.png",
        placement,
        ..Vst::square()
    }
    .bytes();
    if let Some(site) = site {
        bytes[16..20].copy_from_slice(b"MER\0");
        bytes[70..97].copy_from_slice(format!("2F246394811FFL{site}PBP1214L0M1").as_bytes());
    }
    bytes
}

fn write_opc(folder: &Folder) {
    let below = "<SubPatchMap><item><key>top</key><val><sw>west</sw></val></item></SubPatchMap>";
    folder.hierarchy(
        "t/a",
        &format!(
            "{below}<AcquisitionDate>2009-01-01 08:00</AcquisitionDate><AvgGeometrySizes>[4.0, 2]</AvgGeometrySizes>"
        ),
    );
    folder.patch(
        "t/a/patches/top",
        grid(3, 2, |x, y| DVec3::new(2.0 * x, 4.0 * y, 0.1)),
        "",
    );
    for (name, bytes) in [
        ("patch.xml", PATCH.into()),
        ("p.aara", square(0.0)),
        ("i.aara", aara("int", &[4], [0.0, 2.0, 3.0, 1.0])),
        ("o.aara", aara("float", &[1, 1, 4], [0.25; 4])),
        ("c.aara", aara("C3b", &[4], [240.0; 12])),
        ("n.aara", aara("V3f", &[4], [0.0, 0.0, 1.0].repeat(4))),
        ("w.aara", aara("float", &[2, 2], [1.0; 4])),
        ("uv.aara", corner_coordinates()),
    ] {
        folder.write(&format!("t/a/patches/west/{name}"), bytes);
    }
    folder.write("t/a/images/Pyramid/a.png", folder.read("a.png"));
    let masks = "<item><key>a</key><val><item><key>west</key><val>a.png</val></item></val></item>";
    folder.write(
        "t/a/images/Pyramid/imagepyramid.xml",
        format!("<ImagePyramid><PatchMaskMap>{masks}</PatchMaskMap></ImagePyramid>"),
    );
    folder.write(
        "t/group.xml",
        "<OpcGroup><EpochVisibility>last</EpochVisibility><Opc>a</Opc></OpcGroup>",
    );
}

fn images(folder: &Folder) -> Vec<(&'static str, Vec<u8>)> {
    let encoded = |format: image::ImageFormat| {
        let mut bytes = Cursor::new(Vec::new());
        image::RgbImage::from_pixel(3, 2, RED.into())
            .write_to(&mut bytes, format)
            .unwrap();
        bytes.into_inner()
    };
    let labelled =
        |label: &str| [format!("{label:300}").as_bytes(), &[0, 9, 1, 2, 3, 4, 5, 6]].concat();
    exr::prelude::write_rgb_file(folder.path("a.exr"), 2, 1, |x, _| {
        (x as f32, 0.0f32, 0.0f32)
    })
    .unwrap();
    let mut sgi = vec![0x01, 0xda, 1, 1, 0, 2, 0, 2, 0, 1, 0, 1];
    sgi.resize(512, 0);
    vec![
        (
            "pds",
            labelled(
                "PDS_VERSION_ID = PDS3\r\nRECORD_BYTES = 100\r\n^IMAGE = 4\r\nOBJECT = IMAGE\r\nLINES = 2\r\nLINE_SAMPLES = 2\r\nBANDS = 1\r\nSAMPLE_TYPE = MSB_INTEGER\r\nSAMPLE_BITS = 16\r\nEND_OBJECT = IMAGE\r\nEND\r\n",
            ),
        ),
        (
            "vicar",
            labelled("LBLSIZE=300 FORMAT='HALF' RECSIZE=4 NL=2 NS=2 NB=1 NBB=0 NLB=0 INTFMT='LOW'"),
        ),
        ("dds", dds()),
        (
            "rgb",
            [sgi, vec![0, 0, 2, 8, 0, 0, 0, 3, 2, 99, 0]].concat(),
        ),
        (
            "gif",
            b"GIF89a\x01\0\x01\0\x80\0\0\xff\0\0\0\0\0,\0\0\0\0\x01\0\x01\0\0\x02\x02D\x01\0;"
                .into(),
        ),
        ("exr", folder.read("a.exr")),
        ("png", folder.read("a.png")),
        ("tif", encoded(image::ImageFormat::Tiff)),
        ("jpg", encoded(image::ImageFormat::Jpeg)),
    ]
}

fn write_models(folder: &Folder) {
    use crate::model_files::{DRACO, MESHOPT, b3dm, cmpt, glb, gltf, pnts, square};
    let product = crate::stereo_files::product(8, 0.0);
    let pds_label = "ODL_VERSION_ID = ODL3\r\nRECORD_BYTES = 1024\r\n^IMAGE = 4\r\nGROUP = DERIVED_IMAGE_PARMS\r\nDERIVED_IMAGE_TYPE = XYZ_MAP\r\n\
        REFERENCE_COORD_SYSTEM_NAME = ROVER_FRAME\r\nEND_GROUP\r\nGROUP = ROVER_COORDINATE_SYSTEM\r\nORIGIN_OFFSET_VECTOR = (1,2,0)\r\n\
        ORIGIN_ROTATION_QUATERNION = (1,0,0,0)\r\nEND_GROUP\r\nGROUP = GEOMETRIC_CAMERA_MODEL\r\nMODEL_TYPE = CAHVORE\r\n\
        MODEL_COMPONENT_1 = (0,0,-2)\r\nMODEL_COMPONENT_2 = (0.7071,0,0.7071)\r\nMODEL_COMPONENT_3 = (2.47,8,2.47)\r\n\
        MODEL_COMPONENT_4 = (-3.18,0,8.13)\r\nMODEL_COMPONENT_5 = (0.7071,0,0.7071)\r\nMODEL_COMPONENT_6 = (0,0.01,0.001)\r\n\
        MODEL_COMPONENT_7 = (0.001,0,0)\r\nMODEL_COMPONENT_8 = 3\r\nMODEL_COMPONENT_9 = 0.4\r\nREFERENCE_COORD_SYSTEM_NAME = ROVER_FRAME\r\n\
        END_GROUP\r\nOBJECT = IMAGE\r\nLINES = 8\r\nLINE_SAMPLES = 8\r\nBANDS = 3\r\nSAMPLE_TYPE = PC_REAL\r\nSAMPLE_BITS = 32\r\nEND_OBJECT\r\nEND\r\n";
    for (name, bytes) in [
        ("a.gltf", gltf(square(1.0)).into()),
        ("a.glb", glb(square(1.0))),
        ("draco.glb", DRACO.into()),
        ("meshopt.glb", MESHOPT.into()),
        ("a.b3dm", b3dm(1.0, [0.0; 3])),
        ("a.pnts", pnts()),
        ("a.cmpt", cmpt(&[cmpt(&[pnts()]), b3dm(2.0, [0.0; 3])])),
        ("indexed.ply", TEXTURED_PLY.into()),
        ("indexed.obj", OBJ.into()),
        (
            "xyz.img",
            [format!("{pds_label:1024}").as_bytes(), &product].concat(),
        ),
        ("xyz.vic", product),
    ] {
        folder.write(name, bytes);
    }
    folder.explicit_tileset("explicit");
    folder.implicit_tileset("implicit");
}

fn write_scans(folder: &Folder) {
    use crate::scan_files::{e57, geo_keys, grid, las, wkt};
    let system = r#"COMPD_CS["c",PROJCS["p",UNIT["foot",0.3048],AUTHORITY["EPSG","2992"]],VERT_CS["v",UNIT["metre",1]]]"#;
    folder.write(
        "old.las",
        las(
            2,
            3,
            &[geo_keys(&[[1024, 1], [3072, 32632], [3076, 9003]])],
            &grid(4),
        ),
    );
    folder.write("new.las", las(4, 8, &[wkt(system)], &grid(6)));
    folder.write("a.e57", e57());
    folder.write(
        "a.pts",
        "2\r\n1 3 0.5 -7 1 2 3\r\n1.5 3 0.25 9 4 5 6\r\n1\r\n2 2 2\r\n",
    );
    folder.write("scan.csv", "# Gelände\nName;Northing (ft);E;H;Class;R;G;B\n\"a;b\";3,5;1;0,5;2;1;2;3\nc;4;2;1;;0;0;9\n");
    for flags in [
        "old.las -o old.laz",
        "new.las -o new.laz",
        "new.las -o a.copc.laz",
    ] {
        folder.json(&format!("convert {flags}"));
    }
}

/// A folder with every subject in it.
pub fn sound_files() -> Folder {
    let folder = Folder::with("a.png", png(2, &[RED, GREEN, BLUE, WHITE]));
    let mut packed = dem(4, 3, |_, _| 0.0)[..2048].to_vec();
    packed[131] = 1;
    packed.extend([0, 7, 1, 0, 9, 0xff, 1, 0, 0xfe].repeat(3));
    let heightmap: Vec<u8> = (0..65 * 65)
        .flat_map(|i: u16| (5000 + i % 97).to_le_bytes())
        .chain([0, 0])
        .collect();
    let sites = "<rmc_file><solution index1='11'><offset x='1.5' y='2' z='0'/></solution><solution index1='12'><offset x='1' y='0' z='0'/></solution></rmc_file>";
    for (name, bytes) in [
        ("little.vst", wedge(false, None)),
        ("big.vst", wedge(true, None)),
        ("mer/a.vst", wedge(false, Some("10"))),
        ("mer/b.vst", wedge(true, Some("12"))),
        ("mer/mer2_master.svf", sites.into()),
        ("plain.dem", dem(5, 4, |x, y| x - y)),
        ("packed.dem", packed),
        ("lone.terrain", tile()),
        ("set/layer.json", MANIFEST.into()),
        ("set/0/0/0.terrain", tile()),
        ("set/0/1/0.terrain", heightmap),
        ("set/1/0/0.terrain", tile()),
        ("a.wrl", VRML.into()),
        ("old.wrl", VRML_1.into()),
        ("little.pfb", performer(u32::to_le_bytes)),
        ("big.pfb", performer(u32::to_be_bytes)),
        ("a.ply", PLY.into()),
        ("textured.ply", TEXTURED_PLY.into()),
        ("survey.csv", SURVEY_TABLE.into()),
        ("a.obj", OBJ.into()),
        (
            "a.mtl",
            "newmtl rock\nKd 0.5 0.25 1\nmap_Kd -s 1 1 1 a.png\n".into(),
        ),
        ("a.eyepoint.toml", SCENE.into()),
        ("views.toml", SUITE.into()),
        ("axis.xml", crate::design::ALIGNMENT.into()),
        (
            "axis.csv",
            "station,x,y,z\n7,500,1000,50\n27,500,1020,50.5\n".into(),
        ),
        ("ring.dxf", crate::design::PROFILE.into()),
        (
            "ring.csv",
            "Abstand [cm];Höhe [cm]\n-250,5;0\n250;0\n0;400\n".into(),
        ),
        (
            "wall.obj",
            "v 503 1004 49\nv 503 1007 49\nv 502 1007 52\nf 1 2 3\n".into(),
        ),
        (
            "points.csv",
            "name,x,y\n\"Gelände\",1.5,2\nb,3,1e0\n".into(),
        ),
    ] {
        folder.write(name, bytes);
    }
    write_scans(&folder);
    write_models(&folder);
    write_opc(&folder);
    for (kind, bytes) in images(&folder).into_iter().chain(in_every_encoding()) {
        folder.write(&format!("{kind}/image.{kind}"), bytes);
        folder.write(&format!("{kind}/a.obj"), OBJ);
        folder.write(
            &format!("{kind}/a.mtl"),
            format!("newmtl rock\nmap_Kd image.{kind}\n"),
        );
    }
    for flags in [
        "a.wrl -o plain.wrb",
        "a.wrl -o packed.wrb --compression EYEPOINT:12:9:4:10",
        "plain.dem -o binary.ply",
    ] {
        folder.json(&format!("convert {flags}"));
    }
    folder.write("indexed-binary.ply", folder.read("binary.ply"));
    folder.zip("png", "a.zip");
    folder
}

/// Each in a folder of its own.
pub fn all() -> Vec<(Folder, Subject)> {
    let alone = "little.vst big.vst plain.dem packed.dem lone.terrain a.wrl old.wrl plain.wrb packed.wrb little.pfb big.pfb \
        a.ply binary.ply textured.ply a.obj a.zip a.eyepoint.toml \
        old.las new.las old.laz new.laz a.copc.laz a.e57 a.pts scan.csv \
        slope.asc pds3.lbl pds4.xml slope.cub slope.tif \
        a.gltf a.glb draco.glb meshopt.glb a.b3dm a.pnts a.cmpt indexed.ply indexed-binary.ply indexed.obj xyz.vic xyz.img";
    let within = "mer/b.vst mer/mer2_master.svf set/layer.json set/0/0/0.terrain set/0/1/0.terrain t/group.xml \
        t/a/patches/patchhierarchy.xml t/a/patches/top/p.aara t/a/images/Pyramid/imagepyramid.xml t/a/patches/west/patch.xml \
        t/a/patches/west/p.aara t/a/patches/west/i.aara t/a/patches/west/o.aara t/a/patches/west/uv.aara \
        pds/image.pds vicar/image.vicar dds/image.dds rgb/image.rgb gif/image.gif exr/image.exr png/image.png tif/image.tif jpg/image.jpg \
        bmp/image.bmp tga/image.tga webp/image.webp colour-exr/image.colour-exr ycbcr/image.ycbcr jpeg-tiff/image.jpeg-tiff \
        float/image.float zstd/image.zstd palette/image.palette palette-of-16/image.palette-of-16 \
        explicit/tileset.json explicit/more/tileset.json explicit/near.glb implicit/tileset.json implicit/0.0.0.subtree";
    let pairs = (alone.split_whitespace().map(|file| (file, file)))
        .chain(
            within
                .split_whitespace()
                .map(|file| (file, file.split('/').next().unwrap())),
        )
        .chain([
            ("a.mtl", "a.obj"),
            ("slope.prj", "slope.asc"),
            ("a.pgw", "slope.asc"),
            ("points.csv", "a.ply"),
            ("survey.csv", "a.ply"),
            ("views.toml", "a.ply"),
            ("axis.xml", "wall.obj"),
            ("axis.csv", "wall.obj"),
            ("ring.dxf", "wall.obj"),
            ("ring.csv", "wall.obj"),
        ]);
    let sound = sound_files();
    crate::raster_files::add_rasters(&sound);
    sound.write("a.pgw", "15\n0\n0\n-10\n112\n190\n");
    pairs
        .map(|(file, open)| {
            (
                sound.copy(),
                Subject {
                    file: file.to_owned(),
                    open: open.to_owned(),
                },
            )
        })
        .collect()
}
