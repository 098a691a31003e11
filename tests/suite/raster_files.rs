//! One small slope on Mars in each raster format.

/// 4 × 3 samples of 10 m, whose first lies at 105, 195.
pub const HEIGHTS: [i16; 12] = [10, 12, 14, 16, 20, 22, 24, 26, 30, 32, 34, 36];
pub const MARS: &str = "PROJCS[\"Mars\",GEOGCS[\"Mars\",DATUM[\"Mars\",SPHEROID[\"Mars\",3396190.0,0.0]],PRIMEM[\"Zero\",0.0],\
    UNIT[\"Degree\",0.0174532925199433]],PROJECTION[\"Sinusoidal\"],PARAMETER[\"Central_Meridian\",30.0],UNIT[\"Meter\",1.0]]";

pub const ASCII_GRID: &str = "ncols 4\nnrows 3\nxllcorner 100.0\nyllcorner 170.0\ncellsize 10.0\nNODATA_value -9999\n\
    10.0 12.0 14.0 16.0\n20.0 22.0 24.0 26.0\n30.0 32.0 34.0 36.0\n";

pub const PDS3: &str = "PDS_VERSION_ID = PDS3\n/* Gelände */\nRECORD_BYTES = 8\n^IMAGE = (\"SLOPE.RAW\", 1)\nTARGET_NAME = MARS\n\
    OBJECT = IMAGE\nLINES = 3\nLINE_SAMPLES = 4\nSAMPLE_TYPE = LSB_INTEGER\nSAMPLE_BITS = 16\nMISSING_CONSTANT = 16#8000#\nEND_OBJECT = IMAGE\n\
    OBJECT = IMAGE_MAP_PROJECTION\nMAP_PROJECTION_TYPE = \"SINUSOIDAL\"\nA_AXIS_RADIUS = 3396.19 <KM>\nCENTER_LONGITUDE = 30.0\n\
    MAP_SCALE = 0.01 <KM/PIXEL>\nSAMPLE_PROJECTION_OFFSET = -10.5\nLINE_PROJECTION_OFFSET = 19.5\nEND_OBJECT = IMAGE_MAP_PROJECTION\nEND\n";

pub const PDS4: &str = "<Product_Observational xmlns='http://pds.nasa.gov/pds4/pds/v1'>\n<map_projection_name>Sinusoidal</map_projection_name>\n\
    <longitude_of_central_meridian>30.0</longitude_of_central_meridian><a_axis_radius unit='km'>3396.19</a_axis_radius>\n\
    <upperleft_corner_x unit='m'>100.0</upperleft_corner_x><upperleft_corner_y unit='m'>200.0</upperleft_corner_y>\n\
    <pixel_resolution_x unit='m/pixel'>10.0</pixel_resolution_x><pixel_resolution_y unit='m/pixel'>10.0</pixel_resolution_y>\n\
    <File_Area_Observational><File><file_name>slope.raw</file_name></File><Array_2D_Image><offset>0</offset><data_type>SignedLSB2</data_type>\n\
    <Axis_Array><elements>3</elements><sequence_number>1</sequence_number></Axis_Array>\n\
    <Axis_Array><elements>4</elements><sequence_number>2</sequence_number></Axis_Array>\n\
    </Array_2D_Image></File_Area_Observational></Product_Observational>\n";

pub const ISIS: &str = "Object = IsisCube\nObject = Core\n^Core = slope.raw\nStartByte = 1\nFormat = Tile\nTileSamples = 4\nTileLines = 3\n\
    Group = Dimensions\nSamples = 4\nLines = 3\nBands = 1\nEnd_Group\nGroup = Pixels\nType = SignedWord\nByteOrder = Lsb\nEnd_Group\nEnd_Object\n\
    Group = Mapping\nProjectionName = Sinusoidal\nCenterLongitude = 30.0\nEquatorialRadius = 3396190.0 <meters>\n\
    UpperLeftCornerX = 100.0\nUpperLeftCornerY = 200.0\nPixelResolution = 10.0\nEnd_Group\nEnd_Object\nEnd\n";

pub const TEXTS: [(&str, &str); 4] = [
    ("slope.asc", ASCII_GRID),
    ("pds3.lbl", PDS3),
    ("pds4.xml", PDS4),
    ("slope.cub", ISIS),
];

/// With `slope.tif`, which the program writes itself.
pub fn add_rasters(folder: &crate::program::Folder) {
    for (name, text) in TEXTS {
        folder.write(name, text);
    }
    folder.write("slope.prj", MARS);
    folder.write("slope.raw", HEIGHTS.map(i16::to_le_bytes).as_flattened());
    folder.json("convert slope.asc -o slope.tif");
}
