<robot name="rail">
  <link name="base">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <link name="base_aluminium">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/rail/base_aluminium.obj" />
      </geometry>
      <material name="aluminium">
        <color rgba="0.86 0.88 0.91 1" />
      </material>
    </visual>
  </link>
  <joint name="base_aluminium" type="fixed">
    <parent link="base" />
    <child link="base_aluminium" />
  </joint>
  <link name="base_graphite">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/rail/base_graphite.obj" />
      </geometry>
      <material name="graphite">
        <color rgba="0.17 0.18 0.21 1" />
      </material>
    </visual>
  </link>
  <joint name="base_graphite" type="fixed">
    <parent link="base" />
    <child link="base_graphite" />
  </joint>
</robot>
