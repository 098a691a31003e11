<?xml version="1.0" encoding="UTF-8"?>
<!-- .vst, .dem, .pfb, .img and .asc belong to other formats too, so their content decides. -->
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="model/x-vista">
    <comment>ViSTa terrain</comment>
    <glob pattern="*.vst"/>
    <magic><match type="string" offset="0" value="VST\0"/></magic>
  </mime-type>
  <mime-type type="model/x-vista-dem">
    <comment>Vista DEM landscape</comment>
    <glob pattern="*.dem" weight="40"/>
    <magic><match type="string" offset="0" value="Vista DEM File"/></magic>
  </mime-type>
  <mime-type type="application/vnd.quantized-mesh">
    <comment>quantized-mesh tile</comment>
    <glob pattern="*.terrain"/>
  </mime-type>
  <mime-type type="model/x-vrml-binary">
    <comment>Binary VRML</comment>
    <glob pattern="*.wrb"/>
    <magic><match type="string" offset="0" value="VRML V2.0 binary"/></magic>
  </mime-type>
  <mime-type type="model/x-performer">
    <comment>Performer model</comment>
    <magic><match type="string" offset="0" value="\xdb\x0a\xce\x00"/><match type="string" offset="0" value="\x00\xce\x0a\xdb"/></magic>
    <glob pattern="*.pfb"/>
  </mime-type>
  <mime-type type="model/x-ply">
    <comment>PLY mesh or point cloud</comment>
    <glob pattern="*.ply"/>
  </mime-type>
  <mime-type type="model/x-3d-tile">
    <comment>3D Tiles tile</comment>
    <glob pattern="*.b3dm"/>
    <glob pattern="*.pnts"/>
    <glob pattern="*.cmpt"/>
  </mime-type>
  <mime-type type="application/vnd.las">
    <comment>LAS point cloud</comment>
    <glob pattern="*.las"/>
  </mime-type>
  <mime-type type="application/vnd.laszip">
    <comment>LAZ point cloud</comment>
    <glob pattern="*.laz"/>
  </mime-type>
  <mime-type type="model/e57">
    <comment>E57 laser scan</comment>
    <magic><match type="string" offset="0" value="ASTM-E57"/></magic>
    <glob pattern="*.e57"/>
  </mime-type>
  <mime-type type="application/x-isis-cube">
    <comment>ISIS cube</comment>
    <glob pattern="*.cub"/>
  </mime-type>
  <mime-type type="application/x-pds-label">
    <comment>PDS product</comment>
    <glob pattern="*.lbl" weight="40"/>
    <glob pattern="*.img" weight="40"/>
    <magic><match type="string" offset="0:80" value="PDS_VERSION_ID"/><match type="string" offset="0" value="ODL_VERSION_ID"/></magic>
  </mime-type>
  <mime-type type="application/x-esri-ascii-grid">
    <comment>ASCII grid</comment>
    <glob pattern="*.asc" weight="40"/>
    <magic><match type="string" offset="0" value="ncols"/><match type="string" offset="0" value="NCOLS"/></magic>
  </mime-type>
  <mime-type type="application/x-pts">
    <comment>PTS point cloud</comment>
    <glob pattern="*.pts" weight="40"/>
  </mime-type>
  <mime-type type="application/x-srtm-hgt">
    <comment>SRTM heights</comment>
    <glob pattern="*.hgt"/>
  </mime-type>
  <mime-type type="application/x-eyepoint-scene">
    <comment>eyepoint scene</comment>
    <glob pattern="*.eyepoint.toml"/>
  </mime-type>
</mime-info>
