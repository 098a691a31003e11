//! VRML97's node types, and the seven that the binary draft adds. A type's place in the table, and
//! a field's place in its type, are their numbers in a binary file, less one.

use std::sync::LazyLock;

use super::model::{Access, Declaration, FieldType};

/// Between the commas: an access, a type, and the fields that have both.
const TABLE: &str = "\
Anchor: in MFNode addChildren removeChildren, exposed MFNode children, exposed SFString description, exposed MFString parameter url, field SFVec3f bboxCenter bboxSize
Appearance: exposed SFNode material texture textureTransform
AudioClip: exposed SFString description, exposed SFBool loop, exposed SFFloat pitch, exposed SFTime startTime stopTime, exposed MFString url, out SFTime duration_changed, out SFBool isActive
Background: in SFBool set_bind, exposed MFFloat groundAngle, exposed MFColor groundColor, exposed MFString backUrl bottomUrl frontUrl leftUrl rightUrl topUrl, exposed MFFloat skyAngle, exposed MFColor skyColor, out SFBool isBound
Billboard: in MFNode addChildren removeChildren, exposed SFVec3f axisOfRotation, exposed MFNode children, field SFVec3f bboxCenter bboxSize
Box: field SFVec3f size
Collision: in MFNode addChildren removeChildren, exposed MFNode children, exposed SFBool collide, field SFVec3f bboxCenter bboxSize, field SFNode proxy, out SFTime collideTime
Color: exposed MFColor color
ColorInterpolator: in SFFloat set_fraction, exposed MFFloat key, exposed MFColor keyValue, out SFColor value_changed
Cone: field SFFloat bottomRadius height, field SFBool side bottom
Coordinate: exposed MFVec3f point
CoordinateInterpolator: in SFFloat set_fraction, exposed MFFloat key, exposed MFVec3f keyValue, out MFVec3f value_changed
Cylinder: field SFBool bottom, field SFFloat height radius, field SFBool side top
CylinderSensor: exposed SFBool autoOffset, exposed SFFloat diskAngle, exposed SFBool enabled, exposed SFFloat maxAngle minAngle offset, out SFBool isActive, out SFRotation rotation_changed, out SFVec3f trackPoint_changed
DirectionalLight: exposed SFFloat ambientIntensity, exposed SFColor color, exposed SFVec3f direction, exposed SFFloat intensity, exposed SFBool on
ElevationGrid: in MFFloat set_height, exposed SFNode color normal texCoord, field MFFloat height, field SFBool ccw colorPerVertex, field SFFloat creaseAngle, field SFBool normalPerVertex solid, field SFInt32 xDimension, field SFFloat xSpacing, field SFInt32 zDimension, field SFFloat zSpacing
Extrusion: in MFVec2f set_crossSection, in MFRotation set_orientation, in MFVec2f set_scale, in MFVec3f set_spine, field SFBool beginCap ccw convex, field SFFloat creaseAngle, field MFVec2f crossSection, field SFBool endCap, field MFRotation orientation, field MFVec2f scale, field SFBool solid, field MFVec3f spine
Fog: exposed SFColor color, exposed SFString fogType, exposed SFFloat visibilityRange, in SFBool set_bind, out SFBool isBound
FontStyle: field MFString family, field SFBool horizontal, field MFString justify, field SFString language, field SFBool leftToRight, field SFFloat size spacing, field SFString style, field SFBool topToBottom
Group: in MFNode addChildren removeChildren, exposed MFNode children, field SFVec3f bboxCenter bboxSize
ImageTexture: exposed MFString url, field SFBool repeatS repeatT
IndexedFaceSet: in MFInt32 set_colorIndex set_coordIndex set_normalIndex set_texCoordIndex, exposed SFNode color coord normal texCoord, field SFBool ccw, field MFInt32 colorIndex, field SFBool colorPerVertex convex, field MFInt32 coordIndex, field SFFloat creaseAngle, field MFInt32 normalIndex, field SFBool normalPerVertex solid, field MFInt32 texCoordIndex, field SFString compressionParameters
IndexedLineSet: in MFInt32 set_colorIndex set_coordIndex, exposed SFNode color coord, field MFInt32 colorIndex, field SFBool colorPerVertex, field MFInt32 coordIndex, field SFString compressionParameters
Inline: exposed MFString url, field SFVec3f bboxCenter bboxSize
LOD: exposed MFNode level, field SFVec3f center, field MFFloat range
Material: exposed SFFloat ambientIntensity, exposed SFColor diffuseColor emissiveColor, exposed SFFloat shininess, exposed SFColor specularColor, exposed SFFloat transparency
MovieTexture: exposed SFBool loop, exposed SFFloat speed, exposed SFTime startTime stopTime, exposed MFString url, field SFBool repeatS repeatT, out SFTime duration_changed, out SFBool isActive
NavigationInfo: in SFBool set_bind, exposed MFFloat avatarSize, exposed SFBool headlight, exposed SFFloat speed, exposed MFString type, exposed SFFloat visibilityLimit, out SFBool isBound
Normal: exposed MFVec3f vector
NormalInterpolator: in SFFloat set_fraction, exposed MFFloat key, exposed MFVec3f keyValue, out MFVec3f value_changed
OrientationInterpolator: in SFFloat set_fraction, exposed MFFloat key, exposed MFRotation keyValue, out SFRotation value_changed
PixelTexture: exposed SFImage image, field SFBool repeatS repeatT
PlaneSensor: exposed SFBool autoOffset enabled, exposed SFVec2f maxPosition minPosition, exposed SFVec3f offset, out SFBool isActive, out SFVec3f trackPoint_changed translation_changed
PointLight: exposed SFFloat ambientIntensity, exposed SFVec3f attenuation, exposed SFColor color, exposed SFFloat intensity, exposed SFVec3f location, exposed SFBool on, exposed SFFloat radius
PointSet: exposed SFNode color coord, field SFString compressionParameters
PositionInterpolator: in SFFloat set_fraction, exposed MFFloat key, exposed MFVec3f keyValue, out SFVec3f value_changed
ProximitySensor: exposed SFVec3f center size, exposed SFBool enabled, out SFBool isActive, out SFVec3f position_changed, out SFRotation orientation_changed, out SFTime enterTime exitTime
ScalarInterpolator: in SFFloat set_fraction, exposed MFFloat key keyValue, out SFFloat value_changed
Script: exposed MFString url, field SFBool directOutput mustEvaluate
Shape: exposed SFNode appearance geometry
Sound: exposed SFVec3f direction, exposed SFFloat intensity, exposed SFVec3f location, exposed SFFloat maxBack maxFront minBack minFront priority, exposed SFNode source, field SFBool spatialize
Sphere: field SFFloat radius
SphereSensor: exposed SFBool autoOffset enabled, exposed SFRotation offset, out SFBool isActive, out SFRotation rotation_changed, out SFVec3f trackPoint_changed
SpotLight: exposed SFFloat ambientIntensity, exposed SFVec3f attenuation, exposed SFFloat beamWidth, exposed SFColor color, exposed SFFloat cutOffAngle, exposed SFVec3f direction, exposed SFFloat intensity, exposed SFVec3f location, exposed SFBool on, exposed SFFloat radius
Switch: exposed MFNode choice, exposed SFInt32 whichChoice
Text: exposed MFString string, exposed SFNode fontStyle, exposed MFFloat length, exposed SFFloat maxExtent
TextureCoordinate: exposed MFVec2f point
TextureTransform: exposed SFVec2f center, exposed SFFloat rotation, exposed SFVec2f scale translation
TimeSensor: exposed SFTime cycleInterval, exposed SFBool enabled loop, exposed SFTime startTime stopTime, out SFTime cycleTime, out SFFloat fraction_changed, out SFBool isActive, out SFTime time
TouchSensor: exposed SFBool enabled, out SFVec3f hitNormal_changed hitPoint_changed, out SFVec2f hitTexCoord_changed, out SFBool isActive isOver, out SFTime touchTime
Transform: in MFNode addChildren removeChildren, exposed SFVec3f center, exposed MFNode children, exposed SFRotation rotation, exposed SFVec3f scale, exposed SFRotation scaleOrientation, exposed SFVec3f translation, field SFVec3f bboxCenter bboxSize
Viewpoint: in SFBool set_bind, exposed SFFloat fieldOfView, exposed SFBool jump, exposed SFRotation orientation, exposed SFVec3f position, field SFString description, out SFTime bindTime, out SFBool isBound
VisibilitySensor: exposed SFVec3f center, exposed SFBool enabled, exposed SFVec3f size, out SFTime enterTime exitTime, out SFBool isActive
WorldInfo: field MFString info, field SFString title
CompressedGeometricData: field SFBinary data
CompressedIndexedFaceSet: field SFNode compressedData, field SFInt32 component, field SFString compressionParameters, field SFBool ccw colorPerVertex convex, field SFFloat creaseAngle, field SFBool normalPerVertex solid
CompressedIndexedLineSet: field SFNode compressedData, field SFInt32 component, field SFString compressionParameters, field SFBool colorPerVertex
CompressedPointSet: field SFNode compressedData, field SFInt32 component, field SFString compressionParameters
CompressedCoordinateInterpolator: field SFNode compressedGeometryNode, field SFInt32 record, exposed MFFloat key
CompressedNormalInterpolator: field SFNode compressedGeometryNode, field SFInt32 record, exposed MFFloat key
CompressedColorInterpolator: field SFNode compressedGeometryNode, field SFInt32 record, exposed MFFloat key";

/// The types from here on exist in binary files alone.
pub const FIRST_COMPRESSED: usize = 54;
pub const DEFAULT_COMPRESSION: &str = "IBMVRML:10:9:4:10";

pub struct NodeType {
    pub name: &'static str,
    pub fields: Vec<Declaration>,
}

pub static NODE_TYPES: LazyLock<Vec<NodeType>> = LazyLock::new(|| {
    let run = |run: &'static str| {
        let mut words = run.split(' ');
        let access = words.next().and_then(|word| {
            ["in", "out", "field", "exposed"]
                .iter()
                .position(|known| *known == word)
        });
        let (access, kind) = access
            .zip(words.next().and_then(FieldType::named))
            .expect("the table is well formed");
        words.map(move |name| Declaration {
            access: Access::ALL[access],
            kind,
            name: name.to_owned(),
            default: None,
        })
    };
    TABLE
        .lines()
        .filter_map(|line| line.split_once(": "))
        .map(|(name, runs)| NodeType {
            name,
            fields: runs.split(", ").flat_map(run).collect(),
        })
        .collect()
});

pub fn type_number(name: &str) -> Option<usize> {
    NODE_TYPES.iter().position(|known| known.name == name)
}
