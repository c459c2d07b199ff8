<robot name="arena">
  <link name="base">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <link name="base_epoxy">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/arena/base_epoxy.obj" />
      </geometry>
      <material name="epoxy">
        <color rgba="0.27 0.33 0.42 1" />
      </material>
    </visual>
  </link>
  <joint name="base_epoxy" type="fixed">
    <parent link="base" />
    <child link="base_epoxy" />
  </joint>
  <link name="base_aluminium">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/arena/base_aluminium.obj" />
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
  <link name="base_yellow">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/arena/base_yellow.obj" />
      </geometry>
      <material name="yellow">
        <color rgba="1 0.76 0.14 1" />
      </material>
    </visual>
  </link>
  <joint name="base_yellow" type="fixed">
    <parent link="base" />
    <child link="base_yellow" />
  </joint>
</robot>
