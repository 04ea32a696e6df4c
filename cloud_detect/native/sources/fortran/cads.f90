! The subroutines of CADS 3.2, under their own names and arguments. Compile cloud_detect.f90 first.
! Faults go to CADS_Abort: the model's own if it has one, or else the library's, which passes them on to ABOR1.

recursive subroutine CADS_Setup_Cloud()
  use cloud_detect_native, only: CD_RELEASE_3_2
  use cloud_detect_old_names
  implicit none

  call set_up(CADS_Abort, CD_RELEASE_3_2, '_CLDDET.NL')
end subroutine CADS_Setup_Cloud


recursive subroutine CADS_Setup_Aerosol()
  use cloud_detect_native, only: CD_RELEASE_3_2
  use cloud_detect_old_names
  implicit none

  call set_up(CADS_Abort, CD_RELEASE_3_2, '_AERDET.NL')
end subroutine CADS_Setup_Aerosol


recursive subroutine CADS_Setup_Trace_Gas()
  use cloud_detect_native, only: CD_RELEASE_3_2
  use cloud_detect_old_names
  implicit none

  call set_up(CADS_Abort, CD_RELEASE_3_2, '_TRGASDET.NL')
end subroutine CADS_Setup_Trace_Gas


recursive subroutine CADS_Setup_Land_Sensitivity()
  use cloud_detect_native, only: CD_RELEASE_3_2
  use cloud_detect_old_names
  implicit none

  call set_up(CADS_Abort, CD_RELEASE_3_2, '_LANDSENS.NL')
end subroutine CADS_Setup_Land_Sensitivity


recursive subroutine CADS_Detect_Cloud(sensor, n, channels, tropopause, boundary_layer_top, n_imager, &
                                       imager_channels, n_clusters, flags, observed, background, height, fractions, &
                                       means, stddev, imager_background)
  use, intrinsic :: iso_c_binding, only: c_loc
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use cloud_detect_binding
  use cloud_detect_native, only: CD_RELEASE_3_2, cd_flag
  use cloud_detect_old_names
  implicit none
  integer(int32), intent(in) :: sensor, n, channels(:), tropopause, boundary_layer_top
  integer(int32), intent(in) :: n_imager, imager_channels(:), n_clusters
  integer(int32), intent(out) :: flags(:)
  real(real64), intent(in) :: observed(:), background(:), height(:)
  real(real64), intent(in) :: fractions(:), means(:, :), stddev(:), imager_background(:)
  integer(cd_flag), target :: cloudy(size(flags)), imager

  imager = 0
  if (uses_imager(CADS_Abort, CD_RELEASE_3_2, int(sensor))) call check_imager()
  cloudy = 1
  if (has_room(CADS_Abort, int(n), &
               min(size(channels), size(observed), size(background), size(height), size(flags)))) then
    call search(channels, observed, background, height)
  end if
  call widen(size(flags), cloudy, flags)

contains

  ! An array that has a count of 0 is not looked at, since it may not be allocated.
  recursive subroutine check_imager()
    real(real64) :: none(0)

    if (n_imager <= 0) then
      call check_no_imager(CADS_Abort, CD_RELEASE_3_2, int(sensor), 64, imager)
    else if (has_room(CADS_Abort, int(n_imager), &
                      min(size(imager_channels), size(stddev), size(imager_background)))) then
      if (n_clusters <= 0) then
        call check(0_int32, imager_channels, none, none, stddev, imager_background)
      else if (has_room(CADS_Abort, int(n_imager), size(means, 1))) then
        if (.not. has_room(CADS_Abort, int(n_clusters), min(size(fractions), size(means, 2)))) return
        call check(n_clusters, imager_channels, fractions, means(:n_imager, :n_clusters), stddev, imager_background)
      end if
    end if
  end subroutine check_imager

  recursive subroutine check(n_clusters, channels, fractions, means, stddev, background)
    integer(int32), intent(in) :: n_clusters
    integer(int32), intent(in), target :: channels(n_imager)
    real(real64), intent(in), target :: fractions(n_clusters), means(n_imager, n_clusters)
    real(real64), intent(in), target :: stddev(n_imager), background(n_imager)
    type(c_observations) :: given
    type(c_results) :: wanted

    given%n_imager_channels = n_imager
    given%n_clusters = n_clusters
    given%imager_channels = c_loc(channels)
    given%cluster_fraction = c_loc(fractions)
    given%cluster_mean = c_loc(means)
    given%imager_stddev = c_loc(stddev)
    given%imager_background = c_loc(background)
    wanted%imager = c_loc(imager)
    call screen(CADS_Abort, CD_RELEASE_3_2, int(sensor), 64, given, wanted)
  end subroutine check

  recursive subroutine search(channels, observed, background, height)
    integer(int32), intent(in), target :: channels(n)
    real(real64), intent(in), target :: observed(n), background(n), height(n)
    real(real64), target :: tops(2)
    type(c_observations) :: given
    type(c_results) :: wanted

    tops = real([tropopause, boundary_layer_top], real64)
    given%n_channels = n
    given%channels = c_loc(channels)
    given%observed = c_loc(observed)
    given%background = c_loc(background)
    given%height = c_loc(height)
    given%tropopause = c_loc(tops(1))
    given%boundary_layer_top = c_loc(tops(2))
    given%given_imager = c_loc(imager)
    wanted%cloudy = c_loc(cloudy)
    call screen(CADS_Abort, CD_RELEASE_3_2, int(sensor), 64, given, wanted)
  end subroutine search

end subroutine CADS_Detect_Cloud


recursive subroutine CADS_Detect_Aerosol(sensor, n, channels, aerosol_type, flags, land_fraction, observed, height)
  use, intrinsic :: iso_c_binding, only: c_loc
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use cloud_detect_binding
  use cloud_detect_native, only: CD_RELEASE_3_2, cd_flag
  use cloud_detect_old_names
  implicit none
  integer(int32), intent(in) :: sensor, n, channels(:)
  integer(int32), intent(out) :: aerosol_type, flags(:)
  real(real64), intent(in) :: land_fraction, observed(:), height(:)
  integer(cd_flag), target :: affected(size(flags)), found

  affected = 0
  found = 0
  if (has_room(CADS_Abort, int(n), min(size(channels), size(observed), size(height), size(flags)))) then
    call test(channels, land_fraction, observed, height)
  end if
  aerosol_type = found
  call widen(size(flags), affected, flags)

contains

  recursive subroutine test(channels, land_fraction, observed, height)
    integer(int32), intent(in), target :: channels(n)
    real(real64), intent(in), target :: land_fraction, observed(n), height(n)
    type(c_observations) :: given
    type(c_results) :: wanted

    given%n_channels = n
    given%channels = c_loc(channels)
    given%observed = c_loc(observed)
    given%height = c_loc(height)
    given%land_fraction = c_loc(land_fraction)
    wanted%aerosol_type = c_loc(found)
    wanted%aerosol_affected = c_loc(affected)
    call screen(CADS_Abort, CD_RELEASE_3_2, int(sensor), 64, given, wanted)
  end subroutine test

end subroutine CADS_Detect_Aerosol


recursive subroutine CADS_Detect_Trace_Gas(sensor, n, channels, observed, background, flags)
  use, intrinsic :: iso_c_binding, only: c_loc
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use cloud_detect_binding
  use cloud_detect_native, only: CD_RELEASE_3_2, cd_flag
  use cloud_detect_old_names
  implicit none
  integer(int32), intent(in) :: sensor, n, channels(:)
  real(real64), intent(in) :: observed(:), background(:)
  integer(int32), intent(out) :: flags(:)
  integer(cd_flag), target :: affected(size(flags))

  affected = 0
  if (has_room(CADS_Abort, int(n), min(size(channels), size(observed), size(background), size(flags)))) then
    call test(channels, observed, background)
  end if
  call widen(size(flags), affected, flags)

contains

  recursive subroutine test(channels, observed, background)
    integer(int32), intent(in), target :: channels(n)
    real(real64), intent(in), target :: observed(n), background(n)
    type(c_observations) :: given
    type(c_results) :: wanted

    given%n_channels = n
    given%channels = c_loc(channels)
    given%observed = c_loc(observed)
    given%background = c_loc(background)
    wanted%trace_gas_affected = c_loc(affected)
    call screen(CADS_Abort, CD_RELEASE_3_2, int(sensor), 64, given, wanted)
  end subroutine test

end subroutine CADS_Detect_Trace_Gas


recursive subroutine CADS_Detect_Land_Sensitivity(sensor, n, land_fraction, height, flags)
  use, intrinsic :: iso_c_binding, only: c_loc
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use cloud_detect_binding
  use cloud_detect_native, only: CD_RELEASE_3_2, cd_flag
  use cloud_detect_old_names
  implicit none
  integer(int32), intent(in) :: sensor, n
  real(real64), intent(in) :: land_fraction, height(:)
  integer(int32), intent(out) :: flags(:)
  integer(cd_flag), target :: sensitive(size(flags))

  sensitive = 0
  if (has_room(CADS_Abort, int(n), min(size(height), size(flags)))) call test(land_fraction, height)
  call widen(size(flags), sensitive, flags)

contains

  recursive subroutine test(land_fraction, height)
    real(real64), intent(in), target :: land_fraction, height(n)
    type(c_observations) :: given
    type(c_results) :: wanted

    given%n_channels = n
    given%height = c_loc(height)
    given%land_fraction = c_loc(land_fraction)
    wanted%land_sensitive = c_loc(sensitive)
    call screen(CADS_Abort, CD_RELEASE_3_2, int(sensor), 64, given, wanted)
  end subroutine test

end subroutine CADS_Detect_Land_Sensitivity
